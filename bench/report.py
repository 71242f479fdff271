import json
import timeit
from collections.abc import Callable, Mapping, Sequence
from statistics import median

from bench.rig import ROOT

RESULTS = ROOT / "build/bench.json"


def in_turns(
    contenders: Mapping[str, Callable[[], float]], rounds: int = 5
) -> dict[str, list[float]]:
    """Turn by turn, so that a slow spell of the machine falls on everyone."""
    turns = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {name: [turn[name] for turn in turns] for name in contenders}


def report(workload: str, unit: str, rates: Mapping[str, Sequence[float]]) -> None:
    """Print each contender's median rate and how Crossdock's compares; keep them for the chart."""
    medians = {name: median(rounds) for name, rounds in rates.items()}
    print(f"{workload}, {unit} a second:")
    for name, rounds in rates.items():
        spread = f"{min(rounds):,.0f} to {max(rounds):,.0f}"
        ratio = f"; Crossdock is {medians['Crossdock'] / medians[name]:.2f}x"
        print(f"  {name}: {medians[name]:,.0f} ({spread}){ratio * (name != 'Crossdock')}")
    kept = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps({**kept, f"{workload}, {unit} a second": medians}))


def median_ms(action: Callable[[], object], times: int = 50) -> float:
    return median(timeit.repeat(action, number=1, repeat=times)) * 1000
