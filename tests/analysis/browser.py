"""Opening a report in headless Chromium, and using it with the mouse."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest

NAMES = ["=1+1 <img src=x>", "$x$ [red] 基站 %{y} <b>&amp;"]
SCHEMES = {NAMES[0]: {"type": "mrt", "select": 3}, NAMES[1]: {"type": "zf", "select": 3}}
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("no chromium on PATH, so the report is not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@contextmanager
def opened(browser, path, width):
    """The drawn page. It must ask for nothing, complain of nothing, and fit its window."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    faults, requests = [], []
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    settle(page)
    yield page
    assert faults == []
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {path.as_uri()}
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".chart:not(:has(svg)), img").count() == 0
    page.close()


def settle(page):
    page.wait_for_selector("body[aria-busy=false]", timeout=120_000)


def pick(page, menu, place):
    page.select_option(menu, index=place)
    settle(page)


def plotted(page, chart, path):
    return np.array(page.evaluate(f"byId('chart-{chart}').data{path}"), float)


def hover_text(page, chart, curve):
    """Unhovering first keeps plotly from delaying a hover that closely follows another."""
    page.evaluate(f"Plotly.Fx.unhover('chart-{chart}')")
    page.evaluate(f"Plotly.Fx.hover('chart-{chart}', [{{curveNumber: {curve}, pointNumber: 0}}])")
    return page.locator(f"#chart-{chart} .hovertext").text_content()


def ticks(page, chart, side):
    return page.locator(f"#chart-{chart} .{side}tick text").all_text_contents()


def in_view(page, chart, side="x"):
    return page.evaluate(f"byId('chart-{chart}').layout.{side}axis.range")


def spot(page, chart, x, y):
    """On the screen: a place in the chart, given as shares of its width and height."""
    page.evaluate(f"byId('chart-{chart}').scrollIntoView({{block: 'center'}})")
    box = page.locator(f"#chart-{chart} .nsewdrag").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, chart, start, stop):
    page.mouse.move(*spot(page, chart, *start))
    page.mouse.down()
    page.mouse.move(*spot(page, chart, *stop), steps=2)
    page.mouse.up()
    page.wait_for_selector(f"figure:has(#chart-{chart}) .unzoom")
    settle(page)


def click(page, selector):
    page.click(selector)
    settle(page)


def saved(page, chart, suffix):
    with page.expect_download() as download:
        page.click(f"figure:has(#chart-{chart}) .save[value={suffix}]")
    assert download.value.suggested_filename == f"{chart}.{suffix}"
    return download.value.path()
