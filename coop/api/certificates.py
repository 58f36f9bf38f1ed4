"""A solve's certificate as a file, and `verify`."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from coop.api.families import statement_of
from coop.api.storage import has_content, previous_of, refuse_to_overwrite
from coop.inputs.files import PathLike, naming
from coop.protocol.answers.result import LEFT_TO_HIGHS, FlowResult, Result
from coop.protocol.contracts.statement import Statement
from coop.protocol.errors import CertificateError, InputError
from coop.protocol.wire import certificate
from coop.protocol.wire.certificate import Step, as_integers, encoded, framed, in_integers
from coop.protocol.wording import question_text
from coop.runtime.checkpoint import Checkpoint
from coop.runtime.coordinator import Found
from coop.runtime.recorder import Mark, Recorder
from coop.runtime.run import Run

if TYPE_CHECKING:
    from coop.verifier.verdict import Verified

_CHUNK = 1 << 22  # bytes read at a time, so that a large proof need not fit in memory
_NO_BOUND = -1e307  # what the claim states when the result has no bound
_LONGEST_NOTE = 200  # bytes; the note only words an error message


def verify(problem: Any, certificate: PathLike) -> "Verified":
    """Check the proof that `solve(problem, certificate=...)` wrote, without trusting the solver.

    Returns its `status`, `objective` and `bound`. Raises CertificateError if the file is damaged,
    or does not prove what it claims for this problem.
    """
    from coop.verifier import reading, records, verdict

    note, asked = _note_on(statement_of(problem)), reading.read(problem)
    with naming(certificate), Path(certificate).open("rb") as stream:
        read = records.Records(stream)
        try:
            return verdict.verify(asked, read)
        except CertificateError as error:
            if read.note in (b"", note):
                raise
            purpose = read.note.decode(errors="replace")
            raise CertificateError(f"{error}; it was written for {purpose!r}") from None


def is_certificate(path: Path) -> bool:
    """Does the file start as a certificate does? A pipe is not read, which would use it up."""
    return path.is_file() and b"".join(_chunks(path, len(certificate.MAGIC))) == certificate.MAGIC


def check_covered(problem: object) -> None:
    """Raise InputError unless the verifier can check a proof for this problem."""
    from coop.verifier import reading

    reading.check_covered(problem)


class CertificateFile:
    """The file that a solve writes its proof to. A failed write is a warning: the solve goes on."""

    def __init__(self, path: PathLike, resumed: Checkpoint | None, keep_previous: bool) -> None:
        """Check that the file may be written or continued, without changing it yet."""
        self._path, self._keep_previous = Path(path), keep_previous
        self._warnings: list[str] = []
        self._earlier: Path | None = None
        self._start = Mark()
        with naming(path):
            refuse_to_overwrite(path, certificate.MAGIC, "certificate")
            if resumed:
                self._earlier, self._start = self._find_start(resumed)

    @contextlib.contextmanager
    def opened(self, statement: Statement) -> Iterator[None]:
        """Hold the file open for the recorder, after its heading or the resumed run's proof."""
        with naming(self._path):
            stream = self._open()
        self.recorder, self._stream = Recorder(stream), stream
        try:
            if self._earlier == self._path:
                self.recorder.mark = self._start
            elif self._earlier:
                for chunk in _chunks(self._earlier, self._start.length):
                    self.recorder.write(chunk)
            else:
                self.recorder.write(
                    certificate.MAGIC, framed([encoded(Step.NOTE, list(_note_on(statement)))])
                )
            yield
        finally:
            self._close()

    def mark(self) -> dict[str, Any] | None:
        """Flush the proof to the disk, and say how far it goes, for a checkpoint to rest on.

        None if the writing has failed.
        """
        self.recorder.catch_up()
        try:
            if self._path.is_file() and not self.recorder.failure:
                os.fsync(self._stream.fileno())
        except OSError as error:
            self.recorder.failure = error
        if self.recorder.failure:
            return None
        return {"path": os.fsencode(self._path.absolute()), **self.recorder.mark._asdict()}

    def __call__(self, run: Run) -> None:
        """Observe the run, and free a failed file's room at once: a checkpoint may need it."""
        if self.recorder.failure and not self._stream.closed:
            self._close()

    def conclude(self, result: Result, best: Found | None) -> Result:
        """End the proof with the result's claim, and add its size and warnings to the result."""
        sign = -1 if result.sense == "maximise" else 1
        bound = as_integers(_NO_BOUND if result.bound is None else sign * result.bound)
        status = certificate.STATUSES.index(result.status)
        plan: ArrayLike = best.solution if best else ()
        if best and isinstance(result, FlowResult):
            plan = in_integers(best.solution)
        if result.stats.get(LEFT_TO_HIGHS):
            self._warnings.append("the certificate does not prove a part that was left to HiGHS")
        self.recorder.write(framed([encoded(Step.CLAIM, status, bound, plan)]))
        self._close()
        if failure := self.recorder.failure:
            reason = f"{self._path}: {failure.strerror or failure}"
            self._warnings.append(f"the certificate was not written: {reason}")
        size = None if failure else self.recorder.mark.length
        stats = result.stats | {"certificate_bytes": size}
        return replace(result, warnings=[*result.warnings, *self._warnings], stats=stats)

    def _find_start(self, resumed: Checkpoint) -> tuple[Path, Mark]:
        """The file that holds the proof as far as the checkpoint."""
        saved: Mapping[str, Any] | None = resumed.certificate
        if saved is None:
            raise InputError(
                "the checkpoint was saved without a certificate, so none can be continued: "
                "resume without one, or start afresh"
            )
        start, former = Mark(saved["length"], saved["checksum"]), Path(os.fsdecode(saved["path"]))
        for path in (self._path, former, previous_of(former)):
            if path.is_file() and _mark_of(path, start.length) == start:
                return self._path if _is_same(path, self._path) else path, start
        raise InputError(f"the checkpoint needs the certificate that was written to {former}")

    def _open(self) -> IO[bytes]:
        path = self._path
        if self._earlier == path:
            os.truncate(path, self._start.length)
            return path.open("ab")
        if self._keep_previous and has_content(path):
            kept = path.replace(previous_of(path))
            self._warnings.append(f"the certificate that was there is now {kept}")
        return path.open("wb")

    def _close(self) -> None:
        """Close the file and, if the writing failed, leave only what an earlier run wrote."""
        try:
            self._stream.close()
        except OSError as error:
            self.recorder.failure = self.recorder.failure or error
        if self.recorder.failure and self._path.is_file():
            with contextlib.suppress(OSError):
                os.truncate(self._path, self._start.length * (self._earlier == self._path))
                if not self._path.stat().st_size:
                    self._path.unlink()


def _note_on(statement: Statement) -> bytes:
    return f"{question_text(statement.kind, statement.terms)}; {statement.size}".encode()[
        :_LONGEST_NOTE
    ]


def _is_same(file: Path, other: Path) -> bool:
    return other.exists() and file.samefile(other)


def _mark_of(path: Path, most: int) -> Mark:
    mark = Mark()
    for chunk in _chunks(path, most):
        mark = mark.after(chunk)
    return mark


def _chunks(path: Path, most: int) -> Iterator[bytes]:
    with naming(path), path.open("rb") as stream:
        while chunk := stream.read(max(min(_CHUNK, most - stream.tell()), 0)):
            yield chunk
