"""What a scheme must do."""

from collections.abc import Sequence
from typing import Any

from simulator.arrays import Precoder
from simulator.schemes.slot import Slot


class Scheme:
    """Selects and precodes for one cell and one sub-band. An instance lives for one drop, or
    until a handover changes its cell's users."""

    beta: float = 1.0
    """With `scaling`, defines the logged RSS."""
    scaling: str = "relative"
    """`relative` divides each user's channel by √(P · gain) for the RSS; `absolute` does not."""
    memory: bool = True
    """Whether a precoder can depend on the scheme's own earlier ones. With False, it is reused
    until something that it read from the slot changes, and intervals may count as independent.
    Any other value counts as True, so an older scheme may use this name for something else."""
    log_attributes: Sequence[str] = ()
    """Set in the class: names of attributes that hold one number each. After every decision, each
    goes to the log as `/schemes/NAME/own/ATTRIBUTE`."""

    @staticmethod
    def built_in(type: str, **keys: Any) -> "Scheme":
        """The scheme that a scenario calls `type`, with these keys of its table.

        It takes `select` and the weights from each slot. `selection` may be a `Selection`.
        """
        from simulator.schemes.built_in import Borrowed

        return Borrowed(type, keys)

    def prepare(self, slot: Slot) -> None:
        """Called before the first `precode` on a new estimate: in each interval, or with a
        predictor in each slot."""

    def precode(self, slot: Slot) -> Precoder:
        """The M×K precoder V, with a zero column for each user who is not selected."""
        raise NotImplementedError(f"{type(self).__name__} must define precode(self, slot).")
