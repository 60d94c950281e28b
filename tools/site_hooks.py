"""For mkdocs: the pages are written to be read in the repository, and are adapted to the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
#: The files outside docs/, and their names on the site.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "CITATION.cff": "CITATION.cff",
}


def on_files(files: Files, config: Any) -> Files:
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, content=(ROOT / source).read_text("utf-8")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Links follow the moved files, and the file name after a block's language is its title."""
    for source, name in OUTSIDE.items():
        markdown = re.sub(rf"\]\((\.\./)?{source}", f"]({name}", markdown)
    markdown = re.sub(r"(?m)^(```\w+) manual$", r"\1", markdown.replace("](docs/", "]("))
    return re.sub(r"(?m)^(```\w+) (\S+)$", r'\1 title="\2"', markdown)
