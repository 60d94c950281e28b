"""The `[users]` table."""

from simulator.scenario.fields import (
    Count,
    EachDecibels,
    EachNonNegative,
    EachPositive,
    Table,
)


class Users(Table):
    """The single-antenna terminals."""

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
