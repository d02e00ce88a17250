#!/usr/bin/env python3
"""Runs topologies/settling.yaml, and prints how long the distributed schedule took to settle in its 1,000 networks.

usage: settling.py AIRHOP
"""
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import ROOT

# A clash that lasts this long counts as lasting.
LASTING_S = 5
QUANTILES = {"median": 0.5, "90%": 0.9, "99%": 0.99, "most": 1.0}


def summaries(airhop: str) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "sweep"
        subprocess.run([airhop, "sweep", ROOT / "topologies/settling.yaml", "--out", out], stdout=subprocess.DEVNULL)
        return [json.loads(file.read_text()) for file in out.rglob("summary.json")]


def row(name: str, values: list[float | None]) -> None:
    """A network that never settled counts as infinitely slow."""
    ordered = sorted(math.inf if value is None else value for value in values)
    cells = (f"{ordered[math.ceil(share * len(ordered)) - 1]:.1f} s" for share in QUANTILES.values())
    print(f"| {name} | {' | '.join(cells)} |")


def main(airhop: str) -> bool:
    runs = summaries(airhop)
    schedules = [run["totals"]["schedule"] for run in runs]
    print(f"| | {' | '.join(QUANTILES)} |\n|{' --- |' * (len(QUANTILES) + 1)}")
    for size in sorted({len(run["nodes"]) for run in runs}):
        times = [run["totals"]["schedule"]["first_settled_s"] for run in runs if len(run["nodes"]) == size]
        row(f"first settled, {size} nodes", times)
    row("the longest clash at any node", [schedule["longest_clash_s"] for schedule in schedules])
    failed = [it for it in schedules if it["unscheduled_nodes"] or it["longest_clash_s"] >= LASTING_S]
    settled = sum(schedule["settled_share"] for schedule in schedules) / len(schedules)
    clashing = sum(schedule["clashing_share"] or 0 for schedule in schedules) / len(schedules)
    print(f"\n{len(failed)} of {len(runs)} networks had a lasting clash, or a node with no announcement slot.")
    print(f"On average they were settled for {settled:.1%} of the time, and {clashing:.3%} of the busy slots clashed.")
    return len(runs) == 1000 and not failed


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1]) else 1)
