"""What a scheme must do."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from simulator.arrays import Complex, Precoder
from simulator.extensions.plugins import load_class
from simulator.scenario.tables.scheme import SchemeTable
from simulator.schemes.slot import Slot

if TYPE_CHECKING:
    from simulator.schemes.network import NetworkSlot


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


class NetworkScheme(Scheme):
    """Decides one sub-band for all masts at once. Any mast may send any user's stream, in phase
    with the others. There is an instance for each sub-band, which lives for one drop."""

    def prepare(self, network: "NetworkSlot") -> None:  # type: ignore[override]
        """Called before the first `precode` on a new estimate."""

    def precode(self, network: "NetworkSlot") -> Complex:  # type: ignore[override]
        """The C×M×K precoder: each mast's part of each user's beam, and 0 where it has none."""
        raise NotImplementedError(f"{type(self).__name__} must define precode(self, network).")


def shares_data(table: SchemeTable) -> bool:
    """Whether several masts may send one stream."""
    if ":" in table.type:
        return issubclass(load_class(table.type, Scheme), NetworkScheme)
    return table.type == "joint_transmission"
