"""`log.plot` among a user's own figures."""

import nbclient
import nbformat
import pytest
from matplotlib.figure import Figure

from tests.support import BUSY, small

MRT = {"mrt": {"type": "mrt", "select": 3}}


def test_every_plot_of_a_notebook_shows_once_even_if_ours_is_the_first(run):
    log = run(small(schemes=MRT))
    sources = [
        f"import simulator\nlog = simulator.open_log({str(log.path)!r})\nlog.plot('sinr')",
        "log.plot('user_rates')",
        "from matplotlib import pyplot\npyplot.plot([1, 2])",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.execute(notebook)
    for cell in notebook.cells:
        assert sum("image/png" in output.get("data", ()) for output in cell.outputs) == 1


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_figure_is_drawn_into_a_subfigure(run, layout):
    log = run(small(BUSY, schemes=MRT))
    figure = Figure(figsize=(12, 8), layout=layout)
    left, right = figure.subfigures(1, 2)
    parts = [left, *right.subfigures(2, 1)]
    for part, name in zip(parts, ("rate_over_time", "user_rates", "map"), strict=True):
        axis = part.subplots()
        assert log.plot(name, axis) is axis and axis.has_data()
    figure.draw_without_rendering()
    assert parts[1].axes[0].get_legend().get_texts()[0].get_text() == "mrt"
