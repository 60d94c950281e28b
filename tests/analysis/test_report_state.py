"""What a reader picks, zooms and hides in a report holds for the whole page, and stays."""

from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import simulator
from simulator.analysis.report import timeline, write_report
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
    spot,
    ticks,
)
from tests.support import datasets, small

OVER_TIME = [
    *("user-rate", "user-sinr", "user-leakage", "user-interference", "user-queue_bits"),
    *("rate-map", "selected-map"),
]
VOICE = {"users": [20], "model": "periodic", "packets_per_s": 500, "deadline_ms": 25}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    network = {"network.sites": 7, "users.count": 35, "run.intervals": 16}
    traffic = {"model": "poisson", "packets_per_s": 1500, "groups": [VOICE]}
    scenario = small(network, schemes=SCHEMES, traffic=traffic)
    return simulator.run(scenario, tmp_path_factory.mktemp("report") / "network.h5")


@pytest.fixture(scope="module")
def shared_page(log):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timeline, "_MOST_SPANS", 16)  # of three slots each
        report = write_report(log, window_slots=3)
    with chromium() as browser, opened(browser, report, 1000) as page:
        yield page, page.evaluate("state")


@pytest.fixture
def page(shared_page):
    """Put back into its first state, which is quicker than opening it again."""
    page, opening = shared_page
    unset = dict.fromkeys(page.evaluate("Object.keys(state)"))
    page.evaluate("entries => change(entries)", unset | opening)
    settle(page)
    return page


def slots_of(log, name):
    """Under the second scheme: (slot, user)."""
    return datasets(log)[f"schemes/{NAMES[1]}/{name}"][0]


def picked_row(page):
    titles = page.locator("#users th").all_text_contents()
    return dict(zip(titles, page.locator("#users .picked td").all_text_contents(), strict=True))


def test_menus_and_numbers_agree_after_leaving_and_coming_back(page, log):
    pick(page, "#scheme", 1)
    pick(page, "#user", 20)
    page.goto("about:blank")
    page.go_back()
    settle(page)
    assert [page.input_value(menu) for menu in ("#scheme", "#user")] == ["1", "20"]
    assert page.text_content("#picked") == "20"
    rates = slots_of(log, "rate").mean(axis=0)
    assert picked_row(page)["mean rate (bit/s/Hz)"] == f"{rates[20]:.3f}"
    shown = plotted(page, "rate-map", "[0].z").mean(axis=1)
    np.testing.assert_allclose(shown, np.sort(rates), rtol=2e-4)


@pytest.mark.parametrize("chart", ["rate-map", "disturbance"])
def test_a_double_click_zooms_out_and_keeps_the_user(page, chart):
    user = page.text_content("#picked")
    whole = in_view(page, chart)
    drag(page, chart, (0.2, 0.2), (0.6, 0.6))
    assert in_view(page, chart) != whole
    place = spot(page, chart, 0.5, 0.5)
    page.mouse.move(*place)
    page.wait_for_selector(f"#chart-{chart} .hovertext")
    page.mouse.click(*place)
    page.wait_for_selector(f"#picked:not(:text-is('{user}'))")
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    settle(page)
    assert in_view(page, chart) == whole
    assert page.text_content("#picked") == user


def test_all_time_charts_follow_the_zoom(page):
    start, stop = in_view(page, "user-rate")
    drag(page, "user-rate", (0.25, 0.5), (0.5, 0.5))
    expected = start + (stop - start) * np.array([0.25, 0.5])
    for chart in OVER_TIME:
        assert in_view(page, chart) == pytest.approx(expected, rel=0.02)
    click(page, "figure:has(#chart-rate-map) .unzoom")
    assert in_view(page, "user-sinr") == [start, stop]


def test_all_time_charts_follow_the_window(page, log):
    """A window's SINR weighs each of its spans by the served slots."""
    slots = 12
    pick(page, "#scheme", 1)
    page.select_option("#window", label=f"8 ms ({slots} slots)")
    pick(page, "#user", 20)
    for name, unit in {"sinr": 1, "leakage": 1000, "interference": 1000}.items():
        values = np.ma.masked_equal(unit * slots_of(log, name)[:, 20].reshape(-1, slots), 0)
        expected = 10 * np.ma.log10(values.mean(axis=1)).filled(np.nan)
        shown = plotted(page, f"user-{name}", "[2].y")
        np.testing.assert_allclose(shown, expected, atol=2e-3)
    for name, unit in {"rate": 1, "queue_bits": 1e-3}.items():
        expected = unit * slots_of(log, name)[:, 20].reshape(-1, slots).mean(axis=1)
        shown = plotted(page, f"user-{name}", "[2].y")
        np.testing.assert_allclose(shown, expected, rtol=2e-4)


def test_a_user_picked_on_the_map_has_its_shares_named_and_its_column_marked(page, log):
    logged = datasets(log)
    served = slots_of(log, "selected")
    powers = (
        logged["noise_variance"],
        slots_of(log, "own_interference"),
        slots_of(log, "interference"),
    )
    sums = np.array([np.sum(power * served, axis=0) for power in powers])
    pick(page, "#scheme", 1)
    user = int(logged["position_x"][0, -1].argmax())
    assert page.text_content("#picked") != str(user)
    dot = page.locator("#chart-cell .trace:has(.point:nth-child(35)) .point").nth(user)
    dot.hover(force=True)
    page.wait_for_selector("#chart-cell .hovertext")
    dot.click(force=True)
    page.wait_for_selector(f"#picked:text-is('{user}')")
    settle(page)

    shares = 100 * sums[:, user] / sums[:, user].sum()
    words = "noise {:.0f}%, own cell {:.0f}%, other cells {:.0f}%".format(*shares)
    assert words in page.text_content("#cell figcaption")
    assert page.text_content("#chart-disturbance .annotation") == f"user {user}"
    column = page.evaluate("byId('chart-disturbance').layout.shapes[0].x0") - 1
    assert plotted(page, "disturbance", f".map(part => part.y[{column}])") == pytest.approx(shares)
    numbers = list(map(int, ticks(page, "disturbance", "x")))
    columns = np.array(page.evaluate("byId('chart-disturbance').layout.xaxis.tickvals")) - 1
    expected = 100 * sums[2, numbers] / sums[:, numbers].sum(axis=0)
    assert plotted(page, "disturbance", "[2].y")[columns] == pytest.approx(expected)


def test_a_chart_is_saved_with_the_legend_of_its_shown_curves(page):
    def texts():
        picture = ElementTree.parse(saved(page, "user-rate", "svg"))
        return ["".join(text.itertext()) for text in picture.iterfind(".//{*}text")]

    assert set(NAMES) <= set(texts())
    pixels = imread(saved(page, "user-rate", "png"), "png")
    in_the_legend = pixels[-pixels.shape[0] // 8 :, :, :3]
    assert np.isclose(in_the_legend, np.array([0xD5, 0x5E, 0]) / 255).all(axis=2).any()
    click(page, "#legend-user-rate-1")
    assert set(NAMES) & set(texts()) == {NAMES[0]}


def test_a_hidden_curve_and_a_maps_zoom_outlast_a_change_of_the_window(page):
    click(page, "#legend-user-rate-0")
    drag(page, "rate-map", (0.2, 0.2), (0.6, 0.5))
    zoom = [in_view(page, "rate-map", side) for side in "xy"]
    assert np.ptp(zoom[1]) == pytest.approx(0.3 * 35, rel=0.02)
    pick(page, "#window", 2)
    assert plotted(page, "rate-map", "[0].z").shape == (35, 4)
    assert [in_view(page, "rate-map", side) for side in "xy"] == zoom
    assert page.locator("#chart-user-rate .scatterlayer .trace").count() == 1
    assert page.get_attribute("#legend-user-rate-0", "aria-pressed") == "false"


def test_the_zoomed_delay_chart_has_numbers_on_both_axes(page):
    for _ in range(2):
        drag(page, "delay", (0.6, 0.1), (0.7, 0.2))
        for side in "xy":
            low, high = 10 ** np.array(in_view(page, "delay", side))
            numbers = set(map(float, ticks(page, "delay", side)))
            assert len(numbers) >= 2
            assert low <= min(numbers) and max(numbers) <= high


def test_the_map_and_the_ranking_show_cells_and_delay_targets(page, log):
    logged = datasets(log)
    cell = logged["serving_cell"][0, -1, 20]
    pick(page, "#user", 20)
    assert picked_row(page)["cell"] == str(cell)
    assert picked_row(page)["delay target (ms)"] == "25.0"
    caption = page.text_content("#cell figcaption")
    assert f"user 20, cell {cell}," in caption and "delay target 25 ms" in caption
    assert page.locator("#chart-cell .annotation").all_text_contents() == list("0123456")
    labels = page.evaluate("byId('chart-cell').layout.annotations")
    assert [label["x"] for label in labels] == pytest.approx(logged["site_x"], abs=0.01)
    assert [label["bgcolor"] == "#d1495b" for label in labels] == list(np.arange(7) == cell)
    outlined = plotted(page, "cell", "[2].marker.line.width") > 1
    assert np.array_equal(outlined, logged["serving_cell"][0, -1] == cell)
    pick(page, "#user", 19)
    assert picked_row(page)["delay target (ms)"] == "10.0"


def test_attached_users_are_not_called_served(page):
    assert "served at once" in hover_text(page, "cell_load", 0)
    assert "served" not in hover_text(page, "cell_load", 2)


def test_the_hint_on_zooming_stands_above_the_first_chart(page):
    hint, chart = (page.locator(name).first.bounding_box() for name in (".hint", ".chart"))
    assert 0 < chart["y"] - hint["y"] < 100
