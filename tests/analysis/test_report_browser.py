"""The report in headless Chromium."""

import h5py
import numpy as np
import pytest

import simulator
from simulator.analysis.report import write_report
from tests.analysis.browser import (
    NAMES,
    SCHEMES,
    chromium,
    click,
    drag,
    hover_text,
    in_view,
    opened,
    pick,
    plotted,
    saved,
    settle,
    ticks,
)
from tests.analysis.test_attributes import Place
from tests.analysis.test_report import unfinish
from tests.joint.test_joint_transmission import JOINT, NETWORK
from tests.support import BUSY, datasets, small


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def test_picking_a_user_and_a_scheme_shows_their_slots(browser, run):
    log = run(small(BUSY, schemes=SCHEMES))
    logged = datasets(log)
    with opened(browser, write_report(log), 400) as page:
        drawn = set()
        pick(page, "#window", 0)
        for menu, scheme, user in (("#user", 0, 0), ("#user", 0, 4), ("#scheme", 1, 4)):
            pick(page, menu, user if menu == "#user" else scheme)
            drawn.add(page.locator("#chart-user-rate .js-line").nth(scheme).get_attribute("d"))
            rate, sinr, leakage, queue = (
                logged[f"schemes/{NAMES[scheme]}/{name}"][0]
                for name in ("rate", "sinr", "leakage", "queue_bits")
            )
            rows = np.argsort(rate.mean(axis=0), kind="stable")
            np.testing.assert_allclose(plotted(page, "rate-map", "[0].z"), rate.T[rows], rtol=2e-4)
            for name, values in (("rate", rate), ("queue_bits", queue / 1000)):
                shown = plotted(page, f"user-{name}", f"[{1 + scheme}].y")
                np.testing.assert_allclose(shown, values[:, user], rtol=2e-4)
            for name, values in (("sinr", sinr), ("leakage", 1000 * leakage)):
                decibels = 10 * np.ma.log10(values[:, user]).filled(np.nan)
                shown = plotted(page, f"user-{name}", f"[{1 + scheme}].y")
                np.testing.assert_allclose(shown, decibels, atol=1e-3)
        assert len(drawn) == 3

        assert page.text_content("#picked") == "4"
        assert page.locator("#rates .legend button").all_text_contents() == NAMES
        for place, name in enumerate(NAMES):
            assert hover_text(page, "tradeoff", place).startswith(name)

        area = page.locator("#chart-rate-map .nsewdrag")
        area.click(position={"x": 50, "y": area.bounding_box()["height"] * 3.5 / 6}, force=True)
        page.wait_for_selector(f"#picked:text-is('{rows[2]}')")
        settle(page)


def test_the_ranking_sorts_and_picks_a_user_for_all_schemes(browser, run):
    labelled = {f"s{n}": table | {"label": name} for n, (name, table) in enumerate(SCHEMES.items())}
    log = run(small({"run.drops": 2, "run.intervals": 12, "cell.radius_m": 90}, schemes=labelled))
    logged, users = datasets(log), np.array([5, 1, 2, 4])
    rates = np.array([logged[f"schemes/{name}/rate"][1, 6:] for name in labelled])
    report = write_report(log, users=users.tolist(), drop=1, start_s=0.004, window_slots=6)
    with opened(browser, report, 400) as page:

        def order():
            return list(map(int, page.locator("#users td:first-child").all_text_contents()))

        assert page.locator("section").first.get_attribute("id") == "ranking"
        assert order() == users[rates[0].mean(axis=0)[users].argsort()].tolist()
        assert page.text_content("#picked") == str(order()[0])
        weakest_first = users[logged["gain"][1, 0, users].argsort()].tolist()
        for expected in (weakest_first, weakest_first[::-1]):
            click(page, "#users th button:has-text('gain')")
            assert order() == expected
        user = next(k for k in order() if str(k) != page.text_content("#picked"))
        page.click(f"#users td:first-child:has-text('{user}')")
        settle(page)
        assert page.text_content("#picked") == page.text_content(".picked button") == str(user)
        for place, rate in enumerate(rates[..., user].reshape(2, 5, 6).mean(axis=2), 1):
            np.testing.assert_allclose(plotted(page, "user-rate", f"[{place}].y"), rate, rtol=2e-4)
        assert (
            page.locator("#one-user .legend").first.locator("button").all_text_contents() == NAMES
        )


def test_57_cells_with_570_users_take_under_15_megabytes_and_open(browser, run):
    network = {"network.sites": 19, "network.sectors": 3, "users": {"per_cell": 10}}
    network["base_station.element"] = "3gpp"
    slots = {"run.intervals": 40, "frame.downlink_slots": 2, "base_station.antennas": 4}
    report = write_report(run(small(network | slots, schemes=SCHEMES)))
    assert report.stat().st_size < 15e6
    with opened(browser, report, 1000) as page:
        assert page.locator("#users tbody tr").count() == 10
        assert page.text_content("#rows").startswith("Rows 1 to 10 of 570.")
        click(page, "#all-rows")
        assert page.locator("#users tbody tr").count() == 570


def test_the_subbands_show_who_is_served(browser, run):
    log = run(small({"carrier.subbands": 4}, schemes=SCHEMES))
    served = datasets(log)[f"schemes/{NAMES[1]}/subband_served"][0]
    with opened(browser, write_report(log), 400) as page:
        pick(page, "#scheme", 1)
        pick(page, "#user", 2)
        users, black = (
            plotted(page, "bands", path).T.reshape(18, 4, 3) for path in ("[0].customdata", "[1].z")
        )
    assert np.array_equal((users[..., None] == np.arange(6)).any(axis=2), served)
    assert np.array_equal(black == 1, users == 2)


def test_the_page_opens_on_the_deepest_fade_and_says_what_falls_with_the_rate(browser, run):
    """Six windows of two intervals, each of 2 ms and three slots. User 4's fade is written in."""
    log = run(small({"run.intervals": 12}, schemes=SCHEMES))
    gain_db = np.array([-3, 0, -12, -20, -1, -6])
    served = np.ones((6, 6), bool)
    served[3, :3] = False
    sinr = served * 10 ** (1 + gain_db[:, None] / 20)
    with h5py.File(log.path, "r+") as file:
        file["gain"][0, :, 4] = np.repeat(10 ** (gain_db / 10), 2)
        for name, values in {"selected": served, "sinr": sinr, "rate": np.log2(1 + sinr)}.items():
            file[f"schemes/{NAMES[0]}/{name}"][0, :, 4] = values.ravel()
        file[f"schemes/{NAMES[1]}/rate"][0, :, 4] = 1
    with opened(browser, write_report(log, window_ms=4), 400) as page:
        assert page.text_content("#picked") == "4"
        menu = page.locator("#window option").all_text_contents()
        assert menu[:2] == ["0.667 ms (1 slot)", "1.33 ms (2 slots)"]
        assert page.text_content("#window option:checked") == "4 ms (6 slots)"
        assert plotted(page, "user-gain", "[0].y") == pytest.approx(gain_db, abs=1e-3)
        assert page.text_content("#one-user figcaption") == (
            f"The deepest dip under {NAMES[0]} (red lines): the rate falls from 3.46 at 0.0065 s "
            "to 0.50 at 0.0145 s, and recovers to 3.31 at 0.0185 s. As it falls, its gain falls "
            "by 20 dB, its SINR falls by 10 dB, and its share of the slots goes from 100% to 50%."
        )
        pick(page, "#scheme", 1)
        assert page.text_content("#one-user figcaption") == ""


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_joint_transmission_has_its_masts_on_the_map_and_its_disturbance(browser, run):
    schemes = {"rzf": {"type": "rzf", "select": 2}, "jt": JOINT}
    log = run(NETWORK | {"run": {"intervals": 3}, "schemes": schemes})
    logged = datasets(log)
    masts = logged["schemes/jt/mast_served"][0].mean(axis=0)
    user = int(np.count_nonzero(masts, axis=0).argmax())
    share, own, other = (
        logged[f"schemes/jt/{name}"][0, :, user]
        for name in ("band_share", "own_interference", "interference")
    )
    powers = np.sum([share * logged["noise_variance"][user], own, share * other], axis=1)
    widths = ".filter(trace => trace.name === 'mast').map(trace => trace.line.width)"
    with opened(browser, write_report(log), 400) as page:
        pick(page, "#user", user)
        assert plotted(page, "signal_loss", ".length") == 3
        assert not plotted(page, "cell", widths).size

        pick(page, "#scheme", 1)
        shares = np.sort(masts[masts[:, user] > 0, user])[::-1]
        assert shares.size > 1
        assert plotted(page, "cell", widths) == pytest.approx(0.7 + 5 * shares, abs=1e-3)
        caption = page.text_content("#cell figcaption")
        assert f"slots: {masts[:, user].argmax()} ({shares[0]:.0%})" in caption
        words = "noise {:.0%}, own cell {:.0%}, other cells {:.0%}".format(*powers / powers.sum())
        assert words in page.text_content("figure:has(#chart-disturbance) figcaption")
        assert "Not shown for joint" in page.text_content("#chart-signal_loss .annotation")
        assert page.locator("#chart-tradeoff").count() == 0


def test_a_sweep_shows_each_key_and_keeps_its_values_as_text(browser, tmp_path):
    keys = {"base_station.antennas": [4, 8], "pilots.estimator": ["ls", "mmse"]}
    scenario = small({"run.drops": 2}, schemes=SCHEMES, sweep=keys)
    sweep = simulator.run(scenario, output=tmp_path / "<i>sweep", workers=1)
    index, hostile = sweep.path / "sweep.json", "</script><b>$a$"
    index.write_text(index.read_text().replace("mmse", hostile))
    found = [log.summary()["schemes"][NAMES[1]] for _, log in sweep.points]
    with opened(browser, write_report(simulator.open_log(sweep.path)), 1000) as page:
        assert page.text_content("h1") == "<i>sweep"
        for menu, place, points in (("#view", 1, (1, 3)), ("#axis", 1, (0, 1))):
            pick(page, menu, place)
            rate = plotted(page, "sum_rate", "[1].y")
            assert rate == pytest.approx([found[n]["sum_rate"] for n in points])
            high = rate + plotted(page, "sum_rate", "[1].error_y.array")
            assert high == pytest.approx([found[n]["sum_rate_ci95"][1] for n in points])
        assert ticks(page, "sum_rate", "x") == ["ls", hostile]
        assert "[sweep]" in page.text_content("#scenario pre")

        click(page, "#legend-sum_rate-0")
        pick(page, "#view", 1)
        page.reload()
        settle(page)
        assert [page.input_value(menu) for menu in ("#axis", "#view")] == ["1", "1"]
        assert plotted(page, "sum_rate", "[1].y") == pytest.approx(
            [f["sum_rate"] for f in found[2:]]
        )
        assert page.locator("#chart-sum_rate .scatterlayer .trace").count() == 1


def test_an_unfinished_log_shows_its_slots_and_marks_saved_charts(browser, run):
    """It ends within the warm-up. Its third scheme logs 100 times the slot's number."""
    schemes = SCHEMES | {"place": {"type": Place, "select": 2}}
    log = run(small({"run.warmup_intervals": 5}, schemes=schemes))
    rate = datasets(log)[f"schemes/{NAMES[1]}/rate"][0, :12, 2]
    unfinish(log.path, 4)
    with opened(browser, write_report(log, window_slots=1), 400) as page:
        assert "unfinished" in page.text_content("[role=alert]")
        pick(page, "#user", 2)
        np.testing.assert_allclose(plotted(page, "user-rate", "[2].y"), rate, rtol=2e-4)
        assert "unfinished" in saved(page, "user-rate", "svg").read_text("utf-8")

        pick(page, "#window", 1)
        assert plotted(page, "logged_rate", "[0].y") == pytest.approx(np.arange(50, 1200, 200))
        drag(page, "user-rate", (0.2, 0.5), (0.6, 0.5))
        assert in_view(page, "logged_rate") == in_view(page, "user-rate")
