"""The two ways in which radp_ros says no."""


class InputError(ValueError):
    """A configuration, log or policy cannot be read. The message names the cause and the fix."""


class NotLearnable(Exception):
    """The data cannot support a safe policy.

    `check` is the short name of the check that failed. The message gives the figure, its
    threshold and what to change. `retry` says whether more exploration could help.
    """

    def __init__(self, check: str, message: str, retry: bool = True) -> None:
        super().__init__(check, message, retry)
        self.check = check
        self.message = message
        self.retry = retry

    def __str__(self) -> str:
        return f"{self.check}: {self.message}"
