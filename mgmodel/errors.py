"""The errors that a user can meet. Their messages are shown as they are, without a traceback."""


class MgmodelError(Exception):
    """A failure with a known cause. The command line exits with status 1."""


class InputError(MgmodelError, ValueError):
    """A file, setting or argument is wrong. The command line exits with status 2."""


class SolveError(MgmodelError):
    """The solver ended without a plan."""


class VerificationError(MgmodelError):
    """A plan breaks a limit, so it is not published."""
