"""What `verify` prints."""

from pathlib import Path

from simulator.analysis.symbols import send_symbols
from simulator.cli.tables import print_table
from simulator.errors import InputError, RunError
from simulator.log.reader import LogReader

_NOTE = (
    "Means over users and slots, linear. The deviation is the root mean square of each entry's\n"
    "difference in standard errors: near 1 if the two agree. The bit error rate under `logged` is\n"
    "what the logged SINR gives if interference is Gaussian, which it is only roughly."
)


def print_symbol_check(path: Path, order: int, symbols: int, slots: int) -> None:
    if not (2000 <= symbols <= 10**7 and 1 <= slots <= 10**6):
        raise InputError(
            "--symbols must be from 2000 to 10 million, and --slots from 1 to a million."
        )
    log, rows, wrong = LogReader(path), [], []
    for scheme in log.schemes:
        for metric, found in send_symbols(log, scheme, order, symbols, slots).items():
            if not found.logged.size:
                continue
            exact = metric != "bit error rate"
            rows.append(
                {
                    "scheme": scheme,
                    "metric": metric,
                    "logged": f"{found.logged.mean():.5g}",
                    "measured": f"{found.measured.mean():.5g}",
                    "deviation": f"{found.deviation:.2f}" if exact else "",
                }
            )
            if exact and found.deviation > 1.2 + 4 / found.logged.size**0.5:
                wrong.append(f"{metric} of {scheme}")
    print_table(rows)
    print(f"\n{_NOTE}")
    if wrong:
        raise RunError(f"{path}: the symbols contradict the logged {', '.join(wrong)}.")
