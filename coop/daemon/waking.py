"""Lets the daemon sleep until the inbox changes, a job ends or a signal comes."""

import contextlib
import os
import signal
import threading
from multiprocessing.connection import wait
from pathlib import Path
from typing import Self

import watchfiles

_POLL_MILLISECONDS = 300  # between looks at an inbox whose changes the system does not report


class Alarm(contextlib.ExitStack):
    """Wakes the daemon's loop, and notes a signal to stop."""

    def __init__(self, inbox: Path, poll: bool) -> None:
        super().__init__()
        self.stopping = False
        self._inbox, self._poll = inbox, poll
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        self._ear, self._bell = os.pipe()
        for end in (self._ear, self._bell):
            os.set_blocking(end, False)
            self.callback(os.close, end)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                self.callback(signal.signal, number, signal.signal(number, self._stop))
        watcher = threading.Thread(target=self._watch, daemon=True)
        watcher.start()
        self.callback(watcher.join)
        self.callback(self._closing.set)
        return self

    def wait(self, sentinels: list[int], seconds: float) -> None:
        if self._ear in wait([self._ear, *sentinels], seconds):
            os.read(self._ear, 1 << 16)

    def _stop(self, *_: object) -> None:
        self.stopping = True
        self._ring()

    def _ring(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._bell, b".")

    def _watch(self) -> None:
        """Rings at each change of the inbox.

        If that fails, as on a name that is not Unicode, the daemon still looks every second.
        """
        while not self._closing.is_set():
            with contextlib.suppress(Exception):
                for _ in watchfiles.watch(
                    self._inbox,
                    watch_filter=None,
                    debounce=50,
                    step=20,
                    recursive=False,
                    stop_event=self._closing,
                    force_polling=self._poll or None,
                    poll_delay_ms=_POLL_MILLISECONDS,
                ):
                    self._ring()
            self._ring()
            self._closing.wait(0.1)
