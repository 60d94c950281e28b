"""Filling the template, and putting the page in its place."""

import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from simulator.analysis.report.log_page import log_page
from simulator.analysis.report.sweep_page import sweep_page
from simulator.analysis.results import Log, Sweep
from simulator.errors import InputError
from simulator.log.files import write_atomically
from simulator.log.reader import LogReader


def write_report(result: Log | Sweep, path: Path | None = None) -> Path:
    """By default beside the log or folder. It replaces an HTML file, and no other."""
    path = Path(path or result._beside(".html"))
    if path.exists() and not _is_html(path):
        raise InputError(f"{path} exists and is no HTML file. Choose another name for the report.")
    if isinstance(result, Sweep):
        template, content = "sweep.html", sweep_page(result)
    else:
        template, content = "log.html", log_page(LogReader(result.path))
    page = _render(
        template, content | _provenance(content["log"]) | {"title": result.path.resolve().name}
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, page.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
    return path


def _is_html(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(1024).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    except OSError:
        return False
    return start.startswith((b"<!doctype html", b"<html"))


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
        **{name: own / f"{name}.js" for name in ("charts", "log", "sweep")},
    }
    assets = {name: file.read_text("utf-8") for name, file in files.items()}
    return environment.get_template(template).render(content, assets=assets)
