"""Every error that coop raises on purpose."""

from coop.protocol.wording import concise


class CoopError(Exception):
    """The base of coop's errors. The message is one line, written for the user."""

    def __str__(self) -> str:
        return concise(super().__str__())


class InputError(CoopError, ValueError):
    """A problem, file, solution or setting is not acceptable."""


class StorageError(InputError):
    """A file is acceptable, but its disk is full or failing."""


class CheckpointError(InputError):
    """A checkpoint is damaged, or of another problem."""


class CertificateError(InputError):
    """A certificate is damaged, or does not prove what it claims for this problem."""


class ProtocolError(CoopError):
    """A frame or message breaks the protocol."""


class AgentError(CoopError):
    """An agent that the solve cannot do without has failed."""
