"""The commands that make a finished study grow, for the messages that ask for more of it."""

MORE_LOADS = "To sweep other loads, add them to [sweep] and repeat the run's command with --update."


def more_drops(drops: int | str = "N", key: str = "run.drops") -> str:
    """It goes on the run's own command, since that holds the run's other settings."""
    return f"repeat the run's command with --update --set {key}={drops}"
