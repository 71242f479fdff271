import timeit
from collections.abc import Callable, Mapping, Sequence
from statistics import median


def report(workload: str, unit: str, rates: Mapping[str, Sequence[float]]) -> None:
    """Print each contender's median rate, and how Crossdock's compares."""
    ours = median(rates["Crossdock"])
    print(f"{workload}, {unit} a second:")
    for name, rounds in rates.items():
        spread = f"{min(rounds):,.0f} to {max(rounds):,.0f}"
        ratio = "" if name == "Crossdock" else f"; Crossdock is {ours / median(rounds):.2f}x"
        print(f"  {name}: {median(rounds):,.0f} ({spread}){ratio}", flush=True)


def median_ms(action: Callable[[], object], times: int = 50) -> float:
    return median(timeit.repeat(action, number=1, repeat=times)) * 1000
