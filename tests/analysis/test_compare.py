import json

import h5py
import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.analysis.compare import compare
from tests.support import datasets, gaussian, small

MRT = {"type": "mrt", "select": 3}
MOVING = {"users.speed_kmh": 30, "cell.path_loss": "umi"}


def scenario(changes, **tables):
    return small({"run.drops": 5, "log.arrays": True} | changes, **{"schemes": {"m": MRT}} | tables)


def sum_rates(log, name="m"):
    return datasets(log)[f"schemes/{name}/rate"].sum(axis=2).mean(axis=1)


def only(*logs, **options):
    (found,) = compare(logs, **options)["comparisons"]
    return found


def test_shared_channels_give_the_paired_t_interval_of_the_shared_drops(run):
    a, b = run(scenario({})), run(scenario({"base_station.power": 2, "run.drops": 7}))
    found = only(a, b)
    assert found["scenario"] == {"run.drops": [5, 7], "base_station.power": [1, 2]}
    assert "30 shared intervals of the 42" in " ".join(found["notes"])
    assert found["schemes"][0]["figures"]["sum_rate"]["difference_ci95"] == pytest.approx(
        stats.ttest_rel(sum_rates(b)[:5], sum_rates(a)).confidence_interval()
    )


def test_other_channels_give_welchs_interval(run, cli):
    a, b = run(scenario({})), run(scenario({"seed": 2, "run.drops": 9, "users.count": 4}))
    (found,) = json.loads(cli("compare", a.path, b.path, "--json")[1])["comparisons"]
    assert found["schemes"][0]["figures"]["sum_rate"]["difference_ci95"] == pytest.approx(
        stats.ttest_ind(sum_rates(b), sum_rates(a), equal_var=False).confidence_interval()
    )
    assert "Welch" in cli("compare", a.path, b.path)[1]


@pytest.mark.parametrize(
    ("base", "change"),
    [
        ({}, {"seed": 2}),
        ({}, {"users.gain_db": 3}),
        ({}, {"pilots.estimator": "ls", "pilots.length": 40, "users.noise_variance": 1}),
        ({}, {"frame.downlink_slots": 5, "eavesdroppers.count": 1}),
        ({}, {"channel.model": "local_scattering"}),
        (MOVING, {"run.intervals": 30, "carrier.bandwidth_mhz": 5, "cell.user_noise_figure_db": 3}),
        (MOVING, {"pilots.length": 40}),
        (MOVING, {"carrier.frequency_ghz": 2}),
        (MOVING, {"cell.radius_m": 90}),
        ({"network.sites": 7}, {"network.site_distance_m": 300}),
        ({"network.sites": 7}, {"network.report_delay_slots": 2}),
    ],
)
def test_logs_are_paired_exactly_where_their_channels_are_equal(run, base, change):
    logs = [run(scenario({"run.drops": 2} | base | extra)) for extra in ({}, change)]
    a, b = (datasets(log)["channel"][:, :: log.scenario["frame"]["downlink_slots"]] for log in logs)
    assert (only(*logs)["method"] == "paired") == np.array_equal(a, b[:, :6])


def test_a_channel_file_counts_by_its_content(run, tmp_path):
    def from_file(name, seed):
        np.save(tmp_path / name, gaussian(6, 8, 6, seed=seed))
        table = {"model": "file", "path": tmp_path / name, "axes": ["interval", "antenna", "user"]}
        return run(scenario({"run.drops": 1}, channel=table))

    first = from_file("a.npy", 0)
    assert only(first, from_file("b.npy", 0))["method"] == "paired"
    other = only(first, from_file("a.npy", 1))
    assert other["method"] == "welch" and "One drop only" in " ".join(other["notes"])


def test_schemes_without_a_namesake_meet_the_first(run):
    a, b = run(scenario({})), run(scenario({}, schemes={"x": MRT, "y": MRT | {"type": "zf"}}))
    assert [(p["first"], p["second"]) for p in only(a, b)["schemes"]] == [("m", "x"), ("m", "y")]
    (pair,) = only(a, b, schemes=["m", "y"])["schemes"]
    expected = sum_rates(b, "y").mean() - sum_rates(a).mean()
    assert pair["figures"]["sum_rate"]["difference"] == pytest.approx(expected)


def test_watts_are_not_subtracted_from_plain_numbers(run):
    figures = only(run(scenario({})), run(scenario(MOVING)))["schemes"][0]["figures"]
    assert "sum_rate" in figures and "leakage_per_user" not in figures


def test_sweeps_meet_point_by_point(run, tmp_path):
    a, b = (
        simulator.run(scenario({}, sweep={"base_station.power": powers}), tmp_path / name)
        for name, powers in (("a", [1, 2]), ("b", [2, 3]))
    )
    assert only(a, b)["swept"] == {"base_station.power": 2} and not only(a, b)["scenario"]
    assert len(compare([a, b])["unmatched_points"]) == 2
    assert len(compare([run(scenario({})), b])["comparisons"]) == 2


def test_the_command_compares_only_the_chosen_users(run, cli):
    a, b = run(scenario({})), run(scenario({"base_station.power": 2}))
    (found,) = json.loads(cli("compare", a.path, b.path, "--users", 4, "--json")[1])["comparisons"]
    first, second = (datasets(log)["schemes/m/rate"][..., 4].mean() for log in (a, b))
    assert found["schemes"][0]["figures"]["sum_rate"]["difference"] == pytest.approx(second - first)


def test_a_printed_interval_has_the_unit_of_its_row(run, cli):
    """Three slots of four carry data, in 20 MHz: 1 bit/s/Hz is 15 Mbit/s."""
    a, b = run(scenario({})), run(scenario({"base_station.power": 2}))
    low, high = stats.ttest_rel(15 * sum_rates(b), 15 * sum_rates(a)).confidence_interval()
    (row,) = (line for line in cli("compare", a.path, b.path)[1].splitlines() if "Mbit/s)" in line)
    assert f"[{low:+.3g}, {high:+.3g}]" in row


def test_paired_logs_count_only_what_both_have_written_after_both_warm_ups(run):
    a, b = run(scenario({"run.intervals": 9})), run(scenario({"run.warmup_intervals": 2}))
    with h5py.File(a.path, "r+") as file:
        file["intervals_done"][:], file.attrs["status"] = [9, 9, 4, 2, 0], "interrupted"
    rate = datasets(b)["schemes/m/rate"].sum(axis=2)
    found = only(a, b)["schemes"][0]["figures"]["sum_rate"]
    shared = np.r_[rate[0, 6:], rate[1, 6:], rate[2, 6:12]].mean()
    assert [found["first"], found["second"]] == pytest.approx([shared, shared])
