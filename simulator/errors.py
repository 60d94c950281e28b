"""The two ways in which the simulator fails, and its warning."""


class InputError(ValueError):
    """Bad input, found before anything is written. The command line exits with 2."""


class RunError(RuntimeError):
    """A failure while running. The command line exits with 1."""


class ScenarioWarning(UserWarning):
    """The scenario runs, but may not mean what its author intended."""
