"""After random edits to a scenario, to users' code and to input files, nothing stale is kept."""

import random

import numpy as np
import pytest

import simulator
from tests.study.test_update import computed  # noqa: F401
from tests.support import assert_same_results, gaussian, small

#: Each {name} is a number that an edit changes.
FILES = {
    "pair.py": """
import numpy as np
import simulator
import edited_helper

COMMON = {common}

class First(simulator.Scheme):
    def precode(self, slot):
        return edited_helper.beam(slot, {first} * COMMON)

class Second(simulator.Scheme):
    def __init__(self, weights):
        self.weight = float(np.load(weights))

    def precode(self, slot):
        return edited_helper.beam(slot, {second} * COMMON * self.weight)

class Heir(First):
    log_attributes = ["chosen"]

    def precode(self, slot):
        self.chosen = slot.index * {heir}
        return {heir} * super().precode(slot)
""",
    "edited_helper.py": """
import numpy as np

def beam(slot, amplitude):
    V = np.zeros(slot.estimate.shape, complex)
    V[0] = (np.cumsum(slot.eligible) == 1) * slot.eligible * amplitude * {helper}
    return V
""",
    "rule.py": """
import numpy as np
import simulator

class Rule(simulator.Selection):
    def select(self, slot):
        users = np.flatnonzero(slot.eligible)
        return np.roll(users, round(100 * {rule}))[:1]
""",
    "guess.py": """
import simulator

class Guess(simulator.Estimator):
    def estimate(self, pilots):
        return {guess} * pilots.received / pilots.energy**0.5
""",
}
NUMBERS = ("common", "first", "second", "heir", "helper", "rule", "guess", "weight")
KEYS = {
    "seed": [1, 2],
    "run.drops": [1, 2, 3],
    "run.intervals": [2, 3],
    "run.warmup_intervals": [0, 1],
    "pilots.estimator": ["guess.py:Guess", "mmse"],
    "link.model": ["shannon", "nr"],
    "log.arrays": [False, True],
    "schemes.lasso.fairness": ["none", "proportional"],
    "schemes.lasso.eta": [1.0, 0.5],
    "schemes.lasso.label": ["one", "two"],
}
SCHEMES = {
    "first": {"type": "pair.py:First"},
    "second": {"type": "pair.py:Second", "weights": "weights.npy"},
    "heir": {"type": "pair.py:Heir"},
    "ruled": {"type": "rzf", "selection": "rule.py:Rule"},
    "random": {"type": "mrt"},
    "zf": {"type": "zf", "selection": "sus"},
}
NETWORK = {
    "network": {"layout": "square", "sites": 4, "site_distance_m": 60},
    "cell": {"path_loss": "umi"},
    "users": {"per_cell": 3, "speed_kmh": 30},
    "carrier": {"subbands": 2},
}
FROM_FILES = {
    "channel": {"model": "file", "path": "h.npy", "axes": ["drop", "interval", "antenna", "user"]},
    "traffic": {"model": "trace", "path": "trace.csv"},
}


class Study:
    """A scenario and its files, in the working folder."""

    def __init__(self, seed, folder):
        self.random = random.Random(seed)
        self.folder = folder
        self.tables = [FROM_FILES, NETWORK][seed % 2]
        self.points = [6] if seed % 4 > 1 else None
        self.numbers = dict.fromkeys(NUMBERS, 0.9)
        self.keys = {key: values[0] for key, values in KEYS.items()} | {"run.drops": 2}
        self.schemes = list(SCHEMES)[:-1]
        self.inputs = {"channel": 0, "trace": 0}

    def edits(self):
        """Every kind once, in random order."""
        edits = [(self.edit_number, name) for name in NUMBERS]
        edits += [(self.edit_key, key) for key in KEYS]
        edits += [(self.toggle_scheme, name) for name in self.random.sample(list(SCHEMES), 3)]
        edits += [(self.edit_input, name) for name in self.inputs if self.tables is FROM_FILES]
        edits += [(self.edit_points, count) for count in (1, 2) if self.points]
        self.random.shuffle(edits)
        return edits

    def edit_number(self, name):
        self.numbers[name] -= 0.01

    def edit_key(self, key):
        self.keys[key] = self.random.choice([v for v in KEYS[key] if v != self.keys[key]])

    def toggle_scheme(self, name):
        if name in self.schemes:
            self.schemes.remove(name)
        else:
            self.schemes.insert(0, name)

    def edit_input(self, name):
        self.inputs[name] += 1

    def edit_points(self, count):
        self.points = self.random.sample([6, 12, 20], count)

    def write(self):
        for name, text in FILES.items():
            (self.folder / name).write_text(text.format(**self.numbers))
        np.save("weights.npy", self.numbers["weight"])
        np.save("h.npy", gaussian(3, 3, 8, 6, seed=self.inputs["channel"]))
        rows = [f"{n / 2000},{n % 6},{800 + self.inputs['trace']}" for n in range(30)]
        (self.folder / "trace.csv").write_text("\n".join(["time_s,user,bits", *rows]))
        schemes = {name: SCHEMES[name] | {"select": 2} for name in self.schemes}
        schemes["lasso"] = {"type": "group_lasso", "select": 2}
        sweep = {"sweep": {"pilots.length": self.points}} if self.points else {}
        return small(self.keys, schemes=schemes, **self.tables, **sweep)


@pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
@pytest.mark.parametrize("seed", [0, 3])
def test_an_update_equals_a_fresh_run(seed, tmp_path, monkeypatch, computed):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    study = Study(seed, tmp_path)
    simulator.run(study.write(), "study", workers=1)
    edits = study.edits()
    spared = 0
    while edits:
        for _ in range(min(study.random.choice([1, 1, 2]), len(edits))):
            edit, what = edits.pop()
            edit(what)
        scenario = study.write()
        computed.clear()
        updated = simulator.run(scenario, "study", update=True, force=True, workers=1)
        work = computed.total()
        computed.clear()
        fresh = simulator.run(scenario, f"fresh{len(edits)}", workers=1)
        assert_same_results(updated, fresh)
        spared += work < computed.total()
    assert spared >= 5
