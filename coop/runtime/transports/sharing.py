"""One copy of an object's arrays, in memory that spawned processes map instead of copying."""

import multiprocessing
import pickle
from typing import Generic, TypeVar, cast

import numpy as np

Content = TypeVar("Content")

_CACHE_LINE = 64


class Shared(Generic[Content]):
    """An object to pass to a process. Its memory has no name, and goes with its last user."""

    def __init__(self, content: Content) -> None:
        buffers: list[pickle.PickleBuffer] = []
        self._skeleton = pickle.dumps(content, protocol=5, buffer_callback=buffers.append)
        self._sizes = [buffer.raw().nbytes for buffer in buffers]
        room = sum(self._sizes) + _CACHE_LINE * (len(buffers) + 1)
        self._memory = multiprocessing.get_context("spawn").RawArray("B", room)
        # Mappings start on a page in every process, so this offset aligns in all of them.
        self._start = -np.frombuffer(self._memory, np.uint8).ctypes.data % _CACHE_LINE
        for part, buffer in zip(self._parts(), buffers, strict=True):
            part[:] = buffer.raw()

    def load(self) -> Content:
        return cast(Content, pickle.loads(self._skeleton, buffers=self._parts()))

    def _parts(self) -> list[memoryview]:
        memory, start, parts = memoryview(self._memory).cast("B"), self._start, []
        for size in self._sizes:
            parts.append(memory[start : start + size])
            start += size + -size % _CACHE_LINE
        return parts
