"""The `[users]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Count,
    EachDecibels,
    EachNonNegative,
    EachPositive,
    NonNegative,
    Table,
    absent_if,
    problem,
)


class Users(Table):
    """The terminals."""

    either = (
        ("noise_variance", "noise_dbm"),
        ("noise_variance", "snr_db"),
        ("noise_dbm", "snr_db"),
    )
    per_user = ("noise_variance", "noise_dbm", "snr_db", "gain_db", "weights", "speed_kmh")

    count: Count
    """K, the number of users; in a network, the total. By default that of a channel file."""
    per_cell: Count | None = None
    """In a network, in place of `count`: this many attach to each cell at a drop's start."""
    antennas: Annotated[Annotated[Count, Field(le=64)] | None, absent_if(1)] = None
    """N, each user's antennas: in a row, half a wavelength apart, and facing a random way.
    Default 1, or that of a channel file."""
    polarisations: Annotated[Annotated[Count, Field(le=2)] | None, absent_if(1)] = None
    """`tr38901`, `cdl`: 2 is N/2 pairs at 0° and 90°. Default 1: vertical."""
    receiver: Annotated[Annotated[Literal["irc", "mrc"], AnyCase] | None, absent_if("irc")] = None
    """How a user combines its antennas. `irc`, the default, is linear MMSE on the true covariance
    of all that arrives. `mrc` is matched to the stream."""
    noise_variance: EachPositive | None = None
    """σ² at the receiver. Default 0.1; a `[cell]` replaces it."""
    noise_dbm: EachDecibels | None = None
    """σ² in dBm."""
    snr_db: EachDecibels | None = None
    """P/σ², the SNR at a gain of 1, in place of `noise_variance`. It leaves the pilots' SNR as
    it is."""
    gain_db: EachDecibels | None = None
    """Large-scale gain, the mean of |h|². Default 0; a `[cell]` or channel file replaces it."""
    weights: EachNonNegative = 1.0
    """The w of the paper's weighted average throughput."""
    speed_kmh: EachNonNegative | None = None
    """Sets the Doppler shift, with the carrier. In a `[cell]`, users also move at this speed."""
    outdoor_speed_kmh: NonNegative | None = None
    """With `cell.indoor_share`: the speed of the users who are outdoors in a drop. `speed_kmh`
    then holds for those indoors."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.outdoor_speed_kmh is not None and self.speed_kmh is None:
            raise problem(
                "outdoor_speed_kmh",
                " leaves the indoor users without a speed. Set users.speed_kmh for them.",
            )
        antennas = self.antennas or 1
        if antennas % (self.polarisations or 1):
            raise problem(
                "polarisations",
                f" = 2, but users.antennas is {antennas}, which counts both antennas of a pair. "
                "Make it even.",
            )
        return self
