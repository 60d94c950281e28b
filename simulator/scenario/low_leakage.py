"""The table of the `low_leakage` scheme."""

from simulator.scenario.fields import Positive
from simulator.scenario.scheme_table import SchemeTable


class LowLeakageTable(SchemeTable):
    """Joint selection and precoding for the highest weighted rate within a leakage budget."""

    leakage_budget: Positive = 0.08
    """The most that the mean of leakage_k / (gain_k · P) over slots and non-selected users may
    be. MRT scores 1."""
