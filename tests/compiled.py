"""For tests that call a kernel's routines compiled."""

import numba

from coop.search.jit.numba_internals import SELF_CONTAINED

# A plain numba.njit may bind to a kernel's private copy of a routine, whose arguments differ.
compiled = numba.njit(**SELF_CONTAINED)
