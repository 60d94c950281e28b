"""What users' schemes have logged through `log_attributes`. None of it is by user."""

from simulator.log.reader import LogReader

#: Before an attribute's name in variables, columns and figures. No dataset's name begins so.
LOGGED = "logged_"


def attribute_paths(log: LogReader, scheme: str) -> dict[str, str]:
    """By attribute, the path of its dataset: drop, slot, [subband], [cell]."""
    group = f"schemes/{scheme}/own"
    with log.open() as file:
        return {name: f"{group}/{name}" for name in file.get(group, ())}
