"""Prints how Crossdock compares with its peers, and keeps the medians for the chart."""

import json
from collections.abc import Mapping, Sequence
from statistics import median

from bench.measure import Size
from harness.versions import ROOT

RESULTS = ROOT / "build/bench.json"


def report(workload: str, unit: str, rates: Mapping[str, Sequence[float]], size: Size) -> None:
    """`rates` holds each contender's rounds, and one contender must be called Crossdock."""
    title = f"{workload}, {unit} a second"
    medians = {name: median(rounds) for name, rounds in rates.items()}
    print(f"{title}:")
    for name, rounds in rates.items():
        line = f"  {name}: {medians[name]:,.0f} ({min(rounds):,.0f} to {max(rounds):,.0f})"
        if name != "Crossdock":
            line += f"; Crossdock is {medians['Crossdock'] / medians[name]:.2f}x"
        print(line)

    if not size.smoke:
        kept = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        RESULTS.parent.mkdir(exist_ok=True)
        RESULTS.write_text(json.dumps({**kept, title: medians}))
