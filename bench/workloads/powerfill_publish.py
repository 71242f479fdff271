"""publishing a million pool candidates: memory, other requests, and the first and last page"""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import httpx

from bench.report import median_ms
from bench.rig import Rig, peak_memory
from crossdock.cli.demo.powerfill import write_table
from crossdock.cli.powerfill import RUNS, publish_files
from crossdock.cli.remote import gateway_at

LOANS, TRADES = 25_000, 40


def run() -> None:
    loans, trades = [f"L{n:07}" for n in range(LOANS)], [f"T{n:03}" for n in range(TRADES)]
    tables = {
        "loans": ((loan, "250000.00", "6.125", None, None) for loan in loans),
        "trades": ((trade, 1_000_000, None, None, None) for trade in trades),
        "pool_candidates": ((a, b, "101.25", "101.3125", 1) for a in loans for b in trades),
    }
    with Rig() as rig:
        files = {name: write_table(rig.folder, name, rows) for name, rows in tables.items()}
        gateway = rig.gateway()
        with (
            httpx.Client(base_url=gateway.url, trust_env=False, timeout=120) as client,
            gateway_at(gateway.url) as remote,
            ThreadPoolExecutor() as pool,
        ):
            started, waits = time.monotonic(), []
            with peak_memory(gateway.process) as growth:
                publishing = pool.submit(publish_files, remote, files)
                while not publishing.done():
                    waits.append(client.get(RUNS).raise_for_status().elapsed.total_seconds() * 1000)
                    time.sleep(0.05)
            run_id, summary = publishing.result()
            print(
                f"{summary['pool_candidates']:,} rows in {time.monotonic() - started:.0f} s; "
                f"memory grew by {growth.megabytes:.0f} MB; {len(waits)} other requests took "
                f"{median(waits):.0f} ms at the median and {max(waits):.0f} ms at most"
            )
            address = f"{RUNS}/{run_id}/pool-candidates?limit=1000"
            last = f"{address}&after_loan_id={loans[-26]}&after_trade_id={trades[-1]}"
            page = client.get(last).json()
            assert (len(page["rows"]), page["next_cursor"]) == (1000, None)
            first_ms, last_ms = (median_ms(lambda a=a: client.get(a)) for a in (address, last))
            print(f"A page of 1,000: the first {first_ms:.1f} ms, the last {last_ms:.1f} ms")
            with peak_memory(gateway.process) as growth:
                sheet = client.get(address, headers={"Accept": "text/csv"})
            assert sheet.content.count(b"\n") == 1 + LOANS * TRADES
            seconds = sheet.elapsed.total_seconds()
            print(f"All of it as CSV: {seconds:.1f} s; memory grew by {growth.megabytes:.0f} MB")
