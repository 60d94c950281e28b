"""What traffic and the NR link add to a slot of the dense cell."""

from collections.abc import Iterator

from benchmarks.timing import dense_cell, ratio


def traffic() -> Iterator[tuple[str, str]]:
    for rate in (200, 800):
        loaded = {"link.model": "nr", "traffic.model": "poisson", "traffic.packets_per_s": rate}
        cost = ratio(dense_cell(loaded, ["lasso_fair"]), dense_cell({}, ["lasso_fair"]), rounds=5)
        yield (
            f"fair group LASSO, NR link, {rate} packets/s per user",
            f"{cost:.2f} times full buffer",
        )
