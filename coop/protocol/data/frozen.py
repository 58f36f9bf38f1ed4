"""The base of every problem class."""

import numpy as np

from coop.protocol.data.arrays import read_only


class Frozen:
    """An object whose attributes are set once, so that agents on any thread can share it."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a problem cannot change: make a new one with another {name}")
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restores the arrays as read-only, which copying and pickling would not."""
        for name, value in state.items():
            setattr(self, name, read_only(value) if isinstance(value, np.ndarray) else value)
