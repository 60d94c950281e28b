"""Write docs/scenario-keys.md from the scenario's own definitions."""

from pathlib import Path

from simulator.scenario.reference import reference

if __name__ == "__main__":
    path = Path(__file__).parent.parent / "docs/scenario-keys.md"
    path.write_text(reference(), encoding="utf-8")
    print(f"Wrote {path}")
