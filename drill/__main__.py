"""`python -m drill FOLDER [--seconds N] [--apache-kafka] [SEED ...]`.

FOLDER is where pip has installed the product.
"""

import argparse
import asyncio
import logging
import os
import sys
from collections import Counter
from pathlib import Path

import uvloop

from drill.audit import Audit
from drill.deployment import keep_logs, open_deployment
from drill.faults import inject_faults
from drill.load import Load
from drill.resources import measure_resources
from harness.versions import InstalledWheel

WARM_UP_SECONDS = 10


async def run_drill(
    installed: InstalledWheel, seed: int, seconds: int, on_apache_kafka: bool
) -> list[str]:
    """Print what the run did, and return the audit's findings. No findings means a pass."""
    async with (
        open_deployment(installed, seconds, on_apache_kafka) as deployment,
        Load(deployment, seed) as load,
    ):
        async with load.running():
            await asyncio.sleep(WARM_UP_SECONDS)
        before = await measure_resources(deployment)
        async with load.running():
            faults = await inject_faults(deployment, seed, seconds)
        audit = Audit(deployment, load, before)
        await audit.run()
        print(f"seed {seed}")
        for figures in (Counter(faults), audit.figures):
            print("  " + "; ".join(f"{name}: {value}" for name, value in figures.items()))
        if audit.findings:
            print(f"  logs are in {keep_logs(deployment)}")
    return audit.findings


def main() -> None:
    parser = argparse.ArgumentParser(prog="drill")
    parser.add_argument("installed", type=Path)
    parser.add_argument("seeds", type=int, nargs="*", default=[1])
    parser.add_argument("--seconds", type=int, default=150)
    parser.add_argument("--apache-kafka", action="store_true", help="instead of Tansu")
    options = parser.parse_intermixed_args()
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    # The drill's own producer meets the faults too, and would log every one of them.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    installed = InstalledWheel(options.installed.absolute())
    failed = False
    for seed in options.seeds:
        findings = uvloop.run(run_drill(installed, seed, options.seconds, options.apache_kafka))
        print("\n".join(f"  FAILED: {each}" for each in findings) or "  passed", flush=True)
        failed |= bool(findings)
    sys.exit(failed)


if __name__ == "__main__":
    main()
