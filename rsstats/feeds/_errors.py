"""Mistakes whose remedy is one thing in Python and another in the shell.

Each has a class of its own, so that the commands can put their own remedy after its `problem`.
"""

from rsstats._core.errors import DataError, RsstatsError, SettingError, StorageError


class RemediableError(RsstatsError):
    """An error whose message is its `problem`, followed by what to do about it in Python."""

    remedy = ""

    @property
    def problem(self) -> str:
        return self.args[0]

    def __str__(self) -> str:
        return self.problem + self.remedy


class NoSelectionError(RemediableError, StorageError):
    remedy = "; rs.Feed.start makes one"


class ModelNotFoundError(RemediableError, SettingError):
    remedy = "; give the model"


class NoSimulatorError(RemediableError, SettingError):
    remedy = "; use ask and tell"


class OwnSimulatorError(RemediableError, SettingError):
    remedy = ", so use run; ask and tell are for rs.Model(None, designs, inputs)"


class NoRunsAwaitedError(RemediableError, SettingError):
    remedy = "; add data, and ask then lists them"


class PossibleRepeatError(RemediableError, DataError):
    remedy = (
        "; nothing was added: give skip_seen=True to leave out what was fed before, "
        "or as_new=True if these are other observations"
    )


class LateDataError(DataError):
    """Rows of a log that would change gaps or totals which have been fed."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}; nothing was added: start a new selection and feed the files in order "
            "of time, or give skip_seen=True (--skip-seen) to leave such rows out"
        )
