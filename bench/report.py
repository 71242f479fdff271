"""Prints how Crossdock compares with its peers, and keeps the medians for the chart."""

import json
from collections.abc import Mapping, Sequence
from statistics import median

from bench.measure import Size
from harness.versions import ROOT

RESULTS = ROOT / "build/bench.json"


def with_spread(rounds: Sequence[float], decimals: int = 0) -> str:
    """The median, and then the lowest and the highest in brackets."""
    middle, low, high = (f"{pick(rounds):,.{decimals}f}" for pick in (median, min, max))
    return f"{middle} ({low} to {high})"


def print_rates(title: str, rates: Mapping[str, Sequence[float]]) -> None:
    """`rates` holds each contender's rounds, and one contender must be called Crossdock."""
    print(f"{title}:")
    for name, rounds in rates.items():
        line = f"  {name}: {with_spread(rounds)}"
        if name != "Crossdock":
            line += f"; Crossdock is {median(rates['Crossdock']) / median(rounds):.2f}x"
        print(line)


def report(workload: str, unit: str, rates: Mapping[str, Sequence[float]], size: Size) -> None:
    """Print rates at which every contender did the same work, and keep them for the chart."""
    title = f"{workload}, {unit} a second"
    print_rates(title, rates)
    if not size.smoke:
        medians = {name: median(rounds) for name, rounds in rates.items()}
        kept = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        RESULTS.parent.mkdir(exist_ok=True)
        RESULTS.write_text(json.dumps({**kept, title: medians}))
