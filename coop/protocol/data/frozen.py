"""The base of every problem class."""

import numpy as np

from coop.protocol.data.arrays import read_only


class Frozen:
    """Each attribute is set once, so agents on any thread can share the object."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a problem cannot change: make a new one with another {name}")
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Copying and pickling would otherwise leave the arrays writable."""
        for name, value in state.items():
            setattr(self, name, read_only(value) if isinstance(value, np.ndarray) else value)
