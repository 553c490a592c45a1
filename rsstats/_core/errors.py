"""The errors that a user's mistake raises. The command line prints each as one line."""


class RsstatsError(Exception):
    """Base class of every error that rsstats raises on purpose."""


class SettingError(RsstatsError, ValueError):
    """An argument, option or key is out of range, unknown or past a stated limit."""


class DataError(RsstatsError, ValueError):
    """Input data cannot be read, are ambiguous, or lie outside their family's support."""


class SimulatorError(RsstatsError, RuntimeError):
    """The simulator raised, or returned something other than one finite number a run."""


class StorageError(RsstatsError, ValueError):
    """A stored file is damaged, too new, in use, or was made with other settings."""
