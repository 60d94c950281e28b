"""Write the manual of keys and the JSON Schema from the scenario's own definitions."""

from pathlib import Path

from simulator.scenario.reference import reference
from simulator.scenario.schema import json_schema

if __name__ == "__main__":
    for name, text in (
        ("docs/scenario-keys.md", reference()),
        ("scenarios/scenario.schema.json", json_schema()),
    ):
        (Path(__file__).parent.parent / name).write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {name}")
