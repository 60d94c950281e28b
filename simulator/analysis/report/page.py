"""Filling the template, and putting the page in its place."""

import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from simulator.analysis.report.log_page import log_page
from simulator.analysis.report.sweep_page import sweep_page
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.analysis.wording import EFFICIENCY, MRT_LEAKAGE, PERCEIVED, UTILISATION, satisfaction
from simulator.errors import InputError
from simulator.log.kinds import REPORT
from simulator.log.outputs import Named, Outputs, file_named
from simulator.log.reader import LogReader


def write_report(result: Log | Sweep, named: Named | None = None, **options: Any) -> Path:
    """By default beside the log or folder. It replaces a report, and takes `summary`'s keywords."""
    default = result._beside(".html")
    path = default if named is None else file_named(named, default.name)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End its name with .html.")
    with Outputs(inputs_of(result), replace=True).together(path) as outputs:
        outputs.draft(path, REPORT).write_bytes(_page(result, options).encode(errors="replace"))
    return path


def _page(result: Log | Sweep, options: dict[str, Any]) -> str:
    if isinstance(result, Sweep):
        template, content = "sweep.html", sweep_page(result, options)
    else:
        template, content = "log.html", log_page(result._view(**options))
    named = {"title": result.path.resolve().name, "limits": _limits(options)}
    named |= {"efficiency": EFFICIENCY, "utilisation": UTILISATION}
    named["satisfaction"] = satisfaction(options.get("delay_target_ms"))
    # A list with a number for each user would take a line for each.
    content["scenario"] = re.sub(r"(?<=\d,)\n +(?=-?\d)", " ", content["scenario"])
    content["data"]["scope"] = _scope(result, named["title"], named["limits"])
    named |= {"mrt_leakage": MRT_LEAKAGE, "perceived": PERCEIVED}
    return _render(template, content | _provenance(content["log"]) | named)


def _scope(result: Log | Sweep, title: str, limits: str) -> str:
    """The first line of a saved chart, which must hold without the page's warnings."""
    unfinished = "" if result.status == "complete" else "unfinished"
    return ", ".join(filter(None, (title, unfinished, limits and f"only {limits}")))


def _limits(options: dict[str, Any]) -> str:
    """In words, the part of the log that was chosen."""
    words = {
        "drop": "drop {}",
        "start_s": "the time from {:g} s",
        "stop_s": "the time until {:g} s",
    }
    parts = [
        text.format(options[key]) for key, text in words.items() if options.get(key) is not None
    ]
    if users := options.get("users"):
        parts.append(f"{len(users)} of the users, so that sums are their part")
    return "; ".join(parts)


def _provenance(log: LogReader) -> dict[str, Any]:
    with log.open() as file:
        return {"versions": tomllib.loads(file.attrs.get("versions", ""))}


def _render(template: str, content: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    own = resources.files(__package__) / "static"
    files = {
        "plotly": resources.files("plotly") / "package_data" / "plotly.min.js",
        "style": own / "report.css",
        **{file.name: file for file in own.iterdir() if file.name.endswith(".js")},
    }
    assets = {name: file.read_text("utf-8") for name, file in files.items()}
    return environment.get_template(template).render(content, assets=assets)
