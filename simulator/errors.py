"""The two ways in which the simulator fails, and its warning."""


class InputError(ValueError):
    """Bad input, found before anything is written. The command line exits with 2."""


class RunError(RuntimeError):
    """A failure while running. The command line exits with 1."""


class ScenarioWarning(UserWarning):
    """The scenario runs, but may not mean what its author intended."""


class UnusedKeyError(InputError):
    """A scenario gives a key that its other keys exclude. Removing one of `keys` mends it."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys
