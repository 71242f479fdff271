"""Publishing a million pool candidates: memory, other requests, and the first and last page."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench.measure import Figure, Round, Size, median_ms, peak_memory
from bench.testbed import Gateway, Testbed, open_testbed
from crossdock.cli.demo.powerfill import write_table
from crossdock.cli.powerfill import RUNS, publish_files
from crossdock.cli.remote import gateway_at
from crossdock.cli.run_files import TableFile

PAGE_ROWS = 1000
TRADES = [f"T{number:03}" for number in range(40)]


class SampleRun(NamedTuple):
    """The files of a run in which every loan is a candidate for every trade."""

    loans: list[str]
    files: dict[str, TableFile]

    @property
    def candidates(self) -> int:
        return len(self.loans) * len(TRADES)


def write_sample_run(folder: Path, loan_count: int) -> SampleRun:
    loans = [f"L{number:07}" for number in range(loan_count)]
    tables = {
        "loans": ((loan, "250000.00", "6.125", None, None) for loan in loans),
        "trades": ((trade, 1_000_000, None, None, None) for trade in TRADES),
        "pool_candidates": (
            (loan, trade, "101.25", "101.3125", 1) for loan in loans for trade in TRADES
        ),
    }
    files = {name: TableFile(write_table(folder, name, rows)) for name, rows in tables.items()}
    return SampleRun(loans, files)


def publish(gateway: Gateway, sample: SampleRun) -> tuple[str, float]:
    """Return the path of the new run's pool candidates, and the seconds that publishing took."""
    with gateway_at(gateway.url) as remote:
        began = time.monotonic()
        run_id, summary = publish_files(remote, sample.files)
        seconds = time.monotonic() - began
    assert summary["pool_candidates"] == sample.candidates
    return f"{RUNS}/{run_id}/pool-candidates", seconds


def first_and_last_page_ms(
    gateway: Gateway, path: str, sample: SampleRun, times: int
) -> tuple[float, float]:
    loan_before_last_page = sample.loans[-1 - PAGE_ROWS // len(TRADES)]
    first = f"{path}?limit={PAGE_ROWS}"
    last = f"{first}&after_loan_id={loan_before_last_page}&after_trade_id={TRADES[-1]}"
    page = gateway.client.get(last).json()
    assert (len(page["rows"]), page["next_cursor"]) == (PAGE_ROWS, None)
    return (
        median_ms(lambda: gateway.client.get(first), times),
        median_ms(lambda: gateway.client.get(last), times),
    )


def csv_seconds(gateway: Gateway, path: str, sample: SampleRun) -> float:
    sheet = gateway.client.get(path, headers={"Accept": "text/csv"})
    assert sheet.content.count(b"\n") == 1 + sample.candidates
    return sheet.elapsed.total_seconds()


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        sample = write_sample_run(testbed.folder, size.of(25_000))
        gateway = await testbed.start_gateway()

        waits_ms = []
        with ThreadPoolExecutor() as pool, peak_memory(gateway.process) as growth:
            publishing = pool.submit(publish, gateway, sample)
            while not publishing.done():
                response = gateway.client.get(RUNS).raise_for_status()
                waits_ms.append(response.elapsed.total_seconds() * 1000)
                time.sleep(0.05)
        path, seconds = publishing.result()
        print(
            f"{sample.candidates:,} rows in {seconds:.0f} s; "
            f"memory grew by {growth.megabytes:.0f} MB; {len(waits_ms)} other requests took "
            f"{median(waits_ms):.0f} ms at the median and {max(waits_ms):.0f} ms at most"
        )

        first_ms, last_ms = first_and_last_page_ms(gateway, path, sample, size.of(50))
        print(f"A page of 1,000: the first {first_ms:.1f} ms, the last {last_ms:.1f} ms")

        with peak_memory(gateway.process) as growth:
            seconds = csv_seconds(gateway, path, sample)
        print(f"All of it as CSV: {seconds:.1f} s; memory grew by {growth.megabytes:.0f} MB")


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    sample = write_sample_run(testbed.folder, size.of(5000))
    gateway = await testbed.start_gateway()

    async def measure() -> list[Figure]:
        path, seconds = publish(gateway, sample)
        await testbed.settle_database()
        first_ms, last_ms = first_and_last_page_ms(gateway, path, sample, size.of(50))
        return [
            Figure(f"Publishing {sample.candidates:,} pool candidates", seconds * 1000, "ms"),
            Figure("The first REST page", first_ms, "ms"),
            Figure("The last REST page", last_ms, "ms"),
            Figure("All rows as CSV", csv_seconds(gateway, path, sample) * 1000, "ms"),
        ]

    return measure
