"""Arrivals and queues, against conservation and queueing theory."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simulator import Simulation
from simulator.engine.clock import TICKS_PER_SLOT
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.link.queues import ACCOUNT, DELIVERED, UNLIMITED, Queues
from simulator.scenario.tables.link import Link
from tests.support import assert_mean, datasets, gaussian, joined_chunks, make_drop, small

FAIR = {"s": {"type": "group_lasso", "select": 3, "fairness": "proportional"}}


def own(data, scheme="s"):
    prefix = f"schemes/{scheme}/"
    return {path.removeprefix(prefix): v for path, v in data.items() if path.startswith(prefix)}


@st.composite
def flows(draw):
    flow = {"model": draw(st.sampled_from(["full_buffer", "poisson", "periodic", "ftp"]))}
    options = {"join_s": st.floats(0, 0.02), "leave_s": st.floats(0.021, 0.06)}
    rate, bits = draw(st.sampled_from([50, 2000, 4000])), draw(st.integers(1, 100_000))
    if flow["model"] == "ftp":
        flow |= {"files_per_s": rate, "file_bits": bits}
    elif flow["model"] != "full_buffer":
        flow |= {"packets_per_s": rate, "packet_bits": bits}
    if flow["model"] != "full_buffer":
        options |= {
            "deadline_ms": st.floats(0.5, 10),
            "queue_limit_packets": st.integers(1, 9),
            "queue_limit_bits": st.integers(1, 200_000),
            "reliable": st.booleans(),
        }
    return flow | draw(st.fixed_dictionaries({}, optional=options))


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(flows(), flows(), st.integers(1, 4), st.integers(0, 9), st.integers(0, 99))
def test_every_bit_is_accounted_for_however_the_drop_is_cut(rest, group, attempts, feedback, seed):
    scenario = small(
        {"run.intervals": 30, "channel.doppler_hz": 120, "pilots.estimator": "ls"},
        seed=seed,
        traffic=rest | {"groups": [group | {"users": [1, 4]}]},
        link={
            "model": "nr",
            "harq_attempts": attempts,
            "feedback_slots": feedback,
            "bler_target": 0.3,
        },
    )
    whole = make_drop(scenario).advance(30).data
    for name, values in joined_chunks(make_drop(scenario), [1, 7, 2, 20]).items():
        np.testing.assert_array_equal(values, whole[name], name)
    for scheme in scenario["schemes"]:
        data = own(whole, scheme)
        net = data["offered_bits"] - data["delivered_bits"] - data["dropped_bits"]
        np.testing.assert_array_equal(net.cumsum(axis=0), data["queue_bits"])
        assert min(data[k].min() for k in ("queue_bits", "dropped_bits", "delivered_bits")) >= 0
        assert not data["delivered_bits"][
            ~data["selected"] | data["block_error"].astype(bool)
        ].any()
        assert (data["delivered_bits"] + data["queue_bits"])[data["selected"]].all()
        assert data["queue_bits"][:, 0].max() <= rest.get("queue_limit_bits", np.inf)
        delays = data["packets/delay"][data["packets/user"] == 0]
        assert (delays <= rest.get("deadline_ms", np.inf) / 1000 + 1e-9).all()


def test_one_user_on_a_still_channel_is_the_slotted_md1_queue(run):
    changes = {"users.count": 1, "channel.doppler_hz": 0, "run.intervals": 1}
    schemes = {"s": {"type": "mrt", "select": 1}}
    capacity = int(own(datasets(run(small(changes, schemes=schemes))))["rate"][0, 0, 0] * 10_000)
    traffic = {"model": "poisson", "packet_bits": capacity, "packets_per_s": 0.7 / 0.5e-3}
    log = run(small(changes | {"frame.downlink_slots": 30_000}, schemes=schemes, traffic=traffic))
    slots = own(datasets(log))["packets/delay"] / 0.5e-3
    batches = [part.mean() for part in np.array_split(slots, 20)]
    assert_mean(batches, 0.5 + 0.7 / (2 * 0.3) + 1)


def test_littles_law_holds_on_a_loaded_cell(run):
    """Packets small enough to be sent whole, so that queued bits count packets."""
    traffic = {"model": "poisson", "packet_bits": 100, "packets_per_s": 4000}
    changes = {"run.intervals": 1, "frame.downlink_slots": 2000, "schemes.s.select": 1}
    log = run(small(changes, schemes=FAIR, traffic=traffic, link={"model": "nr"}))
    data, figures = own(datasets(log)), log.summary()["schemes"]["s"]
    # Through a slot, the cell holds what is left after it, what it delivers, and new arrivals.
    held = (data["queue_bits"] + data["delivered_bits"] + data["offered_bits"] / 2).sum(axis=2)
    assert held.mean() == pytest.approx(figures["offered_bps"] * figures["delay_mean_s"], rel=0.02)
    assert figures["delay_mean_s"] > 3 * 0.5e-3


def test_overload_fills_the_queues_and_drops_packets(run):
    traffic = {"model": "poisson", "packets_per_s": 20_000, "queue_limit_packets": 20}
    log = run(small({"run.intervals": 50}, schemes=FAIR, traffic=traffic))
    data, figures = own(datasets(log)), log.summary()["schemes"]["s"]
    assert 19 * 12_000 < data["queue_bits"].max() <= 20 * 12_000
    assert figures["loss"] == pytest.approx(data["dropped_bits"].sum() / data["offered_bits"].sum())
    assert figures["loss"] > 0.8
    assert figures["delivered_bps"] == pytest.approx(figures["net_throughput_bps"], rel=0.01)


def test_schemes_get_the_same_poisson_arrivals_and_serve_all_of_the_few_who_wait(run):
    changes = {"run.intervals": 500, "run.drops": 2, "schemes.lasso.eta": 0.01}
    log = run(small(changes, traffic={"model": "poisson", "packets_per_s": 100}))
    data = datasets(log)
    offered = own(data, "mrt")["offered_bits"]
    assert_mean(offered.reshape(1000, 3, 6).sum(axis=1) / 12_000, 100 * 2e-3)
    for name in ("lasso", "fair", "mrt"):
        one = own(data, name)
        np.testing.assert_array_equal(one["offered_bits"], offered)
        waiting = (one["queue_bits"] + one["delivered_bits"] > 0).sum(axis=2)
        served = one["selected"].sum(axis=2)
        np.testing.assert_array_equal(served > 0, waiting > 0)
        if name != "lasso":  # its tight sparsity constraint may keep fewer
            np.testing.assert_array_equal(served, np.minimum(waiting, 3))
    assert (waiting == 0).any()
    with xarray.open_datatree(log.path, engine="h5netcdf") as tree:
        assert tree.attrs["status"] == "complete"
        assert tree["schemes/mrt/packets"]["delay"].dims == ("packet",)
        assert set(tree["schemes/mrt/packets"]["drop"].values) == {0, 1}
        assert tree["schemes/mrt/packets"]["delay"].min() >= 0.5e-3


def test_periodic_packets_keep_their_period_within_the_jitter(run):
    traffic = {"model": "periodic", "packets_per_s": 100, "packet_bits": 10, "jitter_ms": 2}
    data = own(datasets(run(small({"run.intervals": 500}, schemes=FAIR, traffic=traffic))))
    for user in range(6):
        arrival = data["packets/arrival"][data["packets/user"] == user]
        assert 99 <= arrival.size <= 101
        assert 3.5e-3 < np.ptp(arrival - 0.01 * np.arange(arrival.size)) <= 4e-3


def test_users_are_served_only_between_joining_and_leaving(run):
    traffic = {"groups": [{"users": [2], "join_s": 0.004, "leave_s": 0.009}]}
    data = datasets(run(small({"schemes.s.select": 6}, schemes=FAIR, traffic=traffic)))
    present = (data["time"] > 0.004 - 1e-9) & (data["time"] < 0.009 - 1e-9)
    np.testing.assert_array_equal(own(data)["selected"][0, :, 2], present)
    assert own(data)["leakage"][0, ~present, 2].all()


def test_max_weight_favours_long_queues_and_mlwdf_near_deadlines(run):
    urgent = {"users": [0], "model": "periodic", "packet_bits": 100, "deadline_ms": 3}
    traffic = {"model": "poisson", "packets_per_s": 600, "groups": [urgent]}
    schemes = {
        rule: FAIR["s"] | {"fairness": rule, "select": 1} for rule in ("max_weight", "mlwdf")
    }
    found = run(small({"run.intervals": 200}, schemes=schemes, traffic=traffic)).summary()[
        "schemes"
    ]
    assert found["mlwdf"]["user_loss"][0] < 0.02 < 0.3 < found["max_weight"]["user_loss"][0]


def test_packets_slots_and_feedback_come_in_their_exact_order(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,user,bits\n0.0021,0,10\n0.0005,0,10\n")
    scenario = small(
        {"users.count": 1, "frame.downlink_slots": 2},
        schemes={"s": {"type": "mrt", "select": 1}},
        traffic={"model": "trace", "path": tmp_path / "t.csv"},
        link={"model": "nr", "feedback_slots": 2, "bler_target": 1e-6},
    )
    events = []
    make_drop(scenario).advance(
        2, lambda tick, *what: events.append((tick / TICKS_PER_SLOT, *what))
    )
    assert [event for event in events if event[1] not in ("pilots", "estimate")] == [
        (0, "join", 0),
        (1, "packet", 0),
        (1, "downlink", 0),
        (2, "downlink", 1),
        (3.999999, "feedback", 1),
        (4, "downlink", 2),
        (4.2, "packet", 0),
        (5, "downlink", 3),
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("-0.1,0,5", "line 3: time_s = -0.1"),
        ("0.1,6,5", "line 3: user = 6 is unknown. This trace's users are 0 to 5"),
        ("0.1,0,2.5", "line 3: bits = 2.5"),
        ("0,1,0,5", "line 3: there are 4 cells"),
        ("nan,0,5", "line 3: time_s"),
        ('0.1,0,"12,000"', "two ways"),
    ],
)
def test_a_bad_trace_is_refused_with_its_line(cli, row, words):
    Path("t.csv").write_text(f"time_s,user,bits\n0,0,5\n{row}\n")
    code, _, error = cli("cell.toml", "--set=traffic.model=trace", "--set=traffic.path=t.csv")
    assert code == 2 and "t.csv" in error and words in error


def test_bits_queued_again_skip_a_file_that_missed_its_deadline():
    """The block after the late file's last one begins where that file was left unsent."""
    queues = Queues(np.array([[0], [UNLIMITED], [UNLIMITED], [100]]))
    link = Link(model="nr", harq_attempts=1)
    harq = Harq(link, np.array([True]))
    grant = Grant(np.array([[True]]), np.array([[1e4]]))
    account, outcome = np.empty((len(ACCOUNT), 1), np.int64), np.empty((len(OUTCOME), 1), np.int8)

    def delivered(end, true_sinr):
        queues.demand(end, harq.waiting)
        blocks = harq.transmit(grant, 1000, np.array([[true_sinr]]), np.ones(1) / 2, outcome)
        queues.carry(blocks, end - 10, end, account)
        harq.acknowledge(blocks)
        return account[DELIVERED, 0]

    queues.admit(np.array([[0, 0, 10**6], [90, 0, 500]]))
    assert delivered(100, 1e4) == int(750 * 6 * 948 / 1024)
    assert delivered(110, 1e-3) == 0
    assert delivered(120, 1e4) == 500


def test_a_packet_past_its_deadline_takes_no_room_in_the_queue(tmp_path):
    """Both arrive during the guard. The first has expired when the second comes."""
    (tmp_path / "t.csv").write_text("time_s,user,bits\n0.001,0,70\n0.005,0,10\n")
    traffic = {"model": "trace", "path": tmp_path / "t.csv", "deadline_ms": 2}
    for limit in ({"queue_limit_packets": 1}, {"queue_limit_bits": 75}):
        scenario = small({"frame.guard_slots": 10}, schemes=FAIR, traffic=traffic | limit)
        data = own(make_drop(scenario).advance(1).data)
        assert (data["delivered_bits"].sum(), data["dropped_bits"].sum()) == (10, 70)
        np.testing.assert_allclose(data["packets/delay"], [1e-3])


def test_full_buffers_leave_although_nothing_else_needs_a_queue(run):
    data = datasets(run(small(schemes=FAIR, traffic={"leave_s": 0.006})))
    np.testing.assert_array_equal(own(data)["selected"][0].any(axis=1), data["time"] < 0.006)


def test_a_user_without_a_channel_is_not_eligible_however_long_its_queue():
    scenario, H = small(traffic={"leave_s": 9}), gaussian(6, 8, 6) * [1, 1, 0, 1, 1, 1]
    with pytest.warns(match="all zeros"), Simulation(scenario, channel=H) as sim:
        assert sim.observe().queue_bits.all()
        assert np.flatnonzero(~sim.observe().eligible).tolist() == [2]


@pytest.mark.parametrize(("rate", "slot_ms"), [(0.4, 500), (30, 10)])
def test_periodic_packets_keep_coming_for_many_seconds(rate, slot_ms):
    traffic = {"model": "periodic", "packets_per_s": rate, "jitter_ms": 400 / rate}
    changes = {"run.intervals": 60, "frame.slot_ms": slot_ms, "users.count": 3}
    data = own(make_drop(small(changes, schemes=FAIR, traffic=traffic)).advance(60).data)
    packets = data["offered_bits"].cumsum(axis=0)[2::3] / 12_000
    last_slot_s = (4 * np.arange(60) + 3) * slot_ms / 1000
    assert np.abs(packets - rate * last_slot_s[:, None]).max() < 2


def test_a_packet_at_the_edge_of_an_interval_arrives_once_and_is_sent_in_the_next(tmp_path):
    times = np.add.outer(0.002 * np.arange(1, 6), [-7e-10, -3e-10, -1e-10, 0, 3e-10]).ravel()
    (tmp_path / "t.csv").write_text("time_s,user,bits\n" + "".join(f"{t},2,20\n" for t in times))
    scenario = small(schemes=FAIR, traffic={"model": "trace", "path": tmp_path / "t.csv"})
    data = own(joined_chunks(make_drop(scenario), [1, 2, 3]))
    np.testing.assert_allclose(data["packets/arrival"], times, rtol=0, atol=1e-9)
    np.testing.assert_allclose(data["packets/delay"], 1e-3, rtol=1e-5)
