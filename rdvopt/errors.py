"""The kinds of failure that rdvopt reports."""


class RdvoptError(Exception):
    """Base of every error that rdvopt raises on purpose."""


class InputError(RdvoptError, ValueError):
    """A case, file or argument cannot be used. The command line exits with status 2.

    ``key`` is the dotted case key at fault, where code that has no file at hand knows it.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class WriteError(InputError):
    """A file could not be written. That says nothing of the case that was being planned."""


class NoPlanError(RdvoptError):
    """The input is sound but there is no plan to give. The command line exits with status 3."""


class ReentryError(NoPlanError):
    """A craft fell into the atmosphere before its flight ended."""
