"""`python -m drill FOLDER [--seconds N] [SEED ...]`, where pip has installed into FOLDER."""

import argparse
import asyncio
import logging
import os
import sys
from collections import Counter
from pathlib import Path

import uvloop

from drill.audit import Audit, measure_all
from drill.faults import inflict
from drill.load import Load
from drill.site import open_site

WARM_UP_SECONDS = 10


async def drill(installed: Path, seed: int, seconds: int) -> list[str]:
    async with open_site(installed, seconds) as site, Load(site, seed) as load:
        async with load.running():
            await asyncio.sleep(WARM_UP_SECONDS)
        before = await measure_all(site)
        async with load.running():
            faults = await inflict(site, seed, seconds)
        audit = Audit(site, load, before)
        await audit.run()
        print(f"seed {seed}")
        for figures in (Counter(faults), audit.figures):
            print("  " + "; ".join(f"{name}: {value}" for name, value in figures.items()))
        if audit.findings:
            print(f"  logs are in {site.keep_logs()}")
    return audit.findings


def main() -> None:
    parser = argparse.ArgumentParser(prog="drill")
    parser.add_argument("installed", type=Path)
    parser.add_argument("seeds", type=int, nargs="*", default=[1])
    parser.add_argument("--seconds", type=int, default=150)
    options = parser.parse_intermixed_args()
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # our producer meets the faults too
    failed = False
    for seed in options.seeds:
        findings = uvloop.run(drill(options.installed.absolute(), seed, options.seconds))
        print("\n".join(f"  FAILED: {each}" for each in findings) or "  passed", flush=True)
        failed |= bool(findings)
    sys.exit(failed)


main()
