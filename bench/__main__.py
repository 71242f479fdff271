"""Runs the named modules of `bench.workloads`, or all of them."""

import argparse
import importlib
import os
import pkgutil
import sys
from types import ModuleType

import uvloop

from bench import workloads
from bench.against_release import compare_with_release, is_held_to_release
from bench.measure import Size
from harness.releases import ReleaseUnavailable, install_release, listed_releases

NAMES = [module.name for module in pkgutil.iter_modules(workloads.__path__)]
DEFAULT_ROUNDS = 3


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument(
        "--against-release",
        action="store_true",
        help="compare the working tree with the last release, and not with the peers",
    )
    parser.add_argument(
        "--rounds", type=int, help=f"turns for each side of that comparison ({DEFAULT_ROUNDS})"
    )
    parser.add_argument(
        "--starts", type=int, help="how many times it starts both sides anew, for those turns (1)"
    )
    parser.add_argument(
        "--smoke", action="store_true", help="use tiny sizes, only to see that everything runs"
    )
    options = parser.parse_intermixed_args()
    if unknown := sorted(set(options.names) - set(NAMES)):
        parser.error(
            f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(NAMES)}"
        )
    for flag, number in (("--rounds", options.rounds), ("--starts", options.starts)):
        if number is not None and (number < 1 or not options.against_release):
            parser.error(f"{flag} takes a number from 1 up, and goes with --against-release.")
    if options.against_release:
        for name in options.names:
            if not is_held_to_release(workload_called(name)):
                parser.error(f"{name} is not one of the benchmarks that are held to a release.")
    return options


def workload_called(name: str) -> ModuleType:
    return importlib.import_module(f"bench.workloads.{name}")


def main() -> None:
    options = parse_options()
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    # A release's interpreter ignores this variable, so it would slow only the working tree.
    os.environ.pop("PYTHONUNBUFFERED", None)
    size = Size(smoke=options.smoke)
    chosen = {name: workload_called(name) for name in options.names or NAMES}

    if options.against_release:
        try:
            release = install_release(listed_releases()[-1])
        except ReleaseUnavailable as error:
            sys.exit(str(error))
        comparing = compare_with_release(
            release,
            chosen,
            size,
            starts=options.starts or 1,
            rounds=options.rounds or DEFAULT_ROUNDS,
        )
        if slower := uvloop.run(comparing):
            sys.exit("\n  ".join(["\nSlower than the release:", *slower]))
        return

    for name, workload in chosen.items():
        print(f"\n## {name}: {workload.__doc__}", flush=True)
        uvloop.run(workload.run(size))


if __name__ == "__main__":
    main()
