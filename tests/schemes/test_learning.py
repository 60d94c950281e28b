"""The manual's bandit learns, and what such a scheme relies on."""

import re

import numpy as np
import pytest

import simulator
from simulator import Scheme, Slot
from simulator.engine.downlink import Downlink
from simulator.engine.drop import Drop
from simulator.study.execution import jobs
from tests.support import ROOT, datasets, gaussian, make_drop, small


def test_the_manuals_bandit_learns_the_best_fixed_select(tmp_path):
    page = (ROOT / "docs/own-schemes.md").read_text("utf-8")
    for name, text in re.findall(r"(?ms)^```\w+ (\S+)\n(.*?)^```", page):
        (tmp_path / name).write_text(text, "utf-8")
    rzf = {"type": "rzf", "selection": "sus"}
    fixed = {f"schemes.fixed{select}": rzf | {"select": select} for select in range(1, 9)}
    log = simulator.run(tmp_path / "mine.toml", tmp_path / "log.h5", overrides=fixed, workers=1)
    rates = {name: metrics["sum_rate"] for name, metrics in log.summary()["schemes"].items()}
    learnt = rates.pop("mine")
    baseline = rates.pop("rzf")
    *_, second, best = sorted(rates.values())
    assert second < learnt < best == baseline
    arms = datasets(log)["schemes/mine/own/arm"]
    assert (arms[:, :8] == np.arange(1, 9)).all()
    assert (np.median(arms[:, 200:], axis=1) == 1 + np.argmax([*rates.values()])).all()
    (row,) = re.findall(r"(?m)^\| sum rate .*", page)
    assert re.findall(r"[\d.]+", row) == [f"{rate:.1f}" for rate in (*rates.values(), learnt)]


class Reward(Scheme):
    memory = False
    log_attributes = ("reward",)

    def precode(self, slot):
        self.reward = slot.last_rate.sum()
        return Scheme.built_in("rzf", selection="sus").precode(slot)


def test_a_scheme_without_memory_is_asked_again_when_the_last_rate_changes():
    class First(Scheme):
        memory = False

        def precode(self, slot):
            V = np.zeros(slot.estimate.shape)
            V[0, np.argmin(slot.last_rate)] = 1
            return V

    data = make_drop(small(schemes={"own": {"type": First, "select": 1}})).advance(6).data
    assert data["schemes/own/selected"].argmax(axis=1).tolist() == [0, 1] * 9


def test_a_scheme_without_memory_logs_in_every_slot():
    class Silent(Scheme):
        memory = False
        log_attributes = ("seven",)
        seven = 7

        def precode(self, slot):
            return np.zeros(slot.estimate.shape)

    data = make_drop(small(schemes={"own": {"type": Silent, "select": 1}})).advance(6).data
    assert data["schemes/own/own/seven"].ravel().tolist() == [7] * 18


def test_the_last_rate_counts_bits_that_were_sent_in_vain():
    changes = {"link.model": "nr", "channel.doppler_hz": 100, "run.intervals": 30}
    data = (
        make_drop(small(changes, schemes={"own": {"type": Reward, "select": 1}})).advance(30).data
    )
    failed = data["schemes/own/block_error"].any(axis=1)[:-1]
    assert failed.any()
    assert data["schemes/own/own/reward"].ravel()[1:][failed].all()


@pytest.mark.parametrize("kind", ["slnr", "low_leakage", "group_l0", "wmmse"])
def test_changing_a_borrowed_precoder_leaves_the_next_one_whole(kind):
    slot = Slot(gaussian(4, 4), select=2)
    scheme = Scheme.built_in(kind)
    V = scheme.precode(slot)
    expected = V.copy()
    V *= 0
    np.testing.assert_array_equal(scheme.precode(slot), expected)


def test_a_resumed_run_keeps_the_time_of_its_first_part(tmp_path, monkeypatch):
    """Each chunk is an interval of three slots, which are said to take 2 ms each, and later 4."""
    path = tmp_path / "log.h5"
    scenario = small(schemes={"mrt": {"type": "mrt", "select": 2}})
    advance = Drop.advance

    def first_half(drop, *arguments):
        if drop.intervals_done == 3:
            raise KeyboardInterrupt
        return advance(drop, 1)

    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    monkeypatch.setattr(Drop, "advance", first_half)
    monkeypatch.setattr(Downlink, "take_cpu_s", lambda _: 3 * 0.002)
    with pytest.raises(KeyboardInterrupt):
        simulator.run(scenario, path, workers=1)
    monkeypatch.setattr(Drop, "advance", lambda drop, *_: advance(drop, 1))
    monkeypatch.setattr(Downlink, "take_cpu_s", lambda _: 3 * 0.004)
    log = simulator.run(scenario, path, workers=1, resume=True)
    assert log.summary()["schemes"]["mrt"]["cpu_ms_per_slot"] == pytest.approx(3)
