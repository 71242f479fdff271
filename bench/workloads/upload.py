"""Uploading a loan tape as CSV and as a workbook, beside a bare COPY and a bare read."""

import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import median

import asyncpg
import xlsxwriter
from python_calamine import CalamineWorkbook

from bench.measure import Size, in_turns, peak_memory
from bench.testbed import Gateway, Testbed, open_testbed
from crossdock.cli.demo.powerfill import write_table
from crossdock.cli.powerfill import RUNS
from domain.powerfill.uploads import UPLOADS

ROUNDS = 5
BARE_TABLE = """
    CREATE TABLE bare_loans (
        loan_id text PRIMARY KEY, loan_amount numeric, note_rate numeric, pool text, trade text
    )
"""
STORED_LOANS = """
    SELECT loan_id, loan_amount, note_rate, pool_name, trade_id FROM pfill_loans ORDER BY source_row
"""


def loans(count: int) -> Iterator[tuple[str, Decimal, Decimal, str, str]]:
    for number in range(count):
        amount = Decimal(5_000_000 + number * 7919 % 70_000_000).scaleb(-2)
        rate = Decimal(5000 + number % 24 * 125).scaleb(-3)
        yield f"L{number:08}", amount, rate, f"Pool {number % 50}", f"T{number % 400:03}"


def write_workbook(path: Path, count: int) -> Path:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Loans")
        sheet.write_row(0, 0, [column.name for column in UPLOADS["loans"].columns])
        for line, loan in enumerate(loans(count), 1):
            sheet.write_row(line, 0, loan)
    return path


class Contenders:
    """Loads one file into empty tables, or only reads it, and returns the seconds that took."""

    def __init__(self, testbed: Testbed, gateway: Gateway, database: asyncpg.Connection) -> None:
        self._testbed = testbed
        self._gateway = gateway
        self._database = database

    async def upload(self, path: Path) -> float:
        client = self._gateway.client
        await self._empty_tables()
        with path.open("rb") as file:
            response = client.put(f"{self._run()}/tables/loans", content=file, timeout=600)
        return response.raise_for_status().elapsed.total_seconds()

    async def megabytes(self, path: Path) -> float:
        """Watching memory takes processor time, so this upload is not one of the timed ones."""
        with peak_memory(self._gateway.process) as growth:
            await self.upload(path)
        return growth.megabytes

    async def bare_copy(self, path: Path) -> float:
        await self._empty_tables()
        began = time.monotonic()
        await self._database.copy_to_table("bare_loans", source=path, format="csv", header=True)
        return time.monotonic() - began

    async def bare_read(self, path: Path) -> float:
        began = time.monotonic()
        CalamineWorkbook.from_path(str(path)).get_sheet_by_index(0).to_python()
        return time.monotonic() - began

    async def check_values(self, path: Path, count: int) -> None:
        await self.upload(path)
        stored = await self._database.fetch(STORED_LOANS)
        assert list(map(tuple, stored)) == list(loans(count))

    def _run(self) -> str:
        client = self._gateway.client
        runs = client.get(RUNS).json()["runs"] or [client.post(RUNS).json()]
        return f"{RUNS}/{runs[0]['run_id']}"

    async def _empty_tables(self) -> None:
        await self._database.execute("TRUNCATE bare_loans, pfill_loans")
        await self._testbed.settle_database()


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        gateway = await testbed.start_gateway()
        database = await asyncpg.connect(testbed.sql.url)
        await database.execute(BARE_TABLE)
        contenders = Contenders(testbed, gateway, database)
        for kind, count in (("CSV", size.of(1_000_000)), ("xlsx", size.of(100_000))):
            await compare(contenders, testbed.folder, kind, count)
        await database.close()


async def compare(contenders: Contenders, folder: Path, kind: str, count: int) -> None:
    def write(rows: int) -> Path:
        path = folder / f"{rows}.{kind.lower()}"
        if kind == "xlsx":
            return write_workbook(path, rows)
        return write_table(folder, "loans", loans(rows)).rename(path)

    large, small = write(count), write(count // 10)
    bare = contenders.bare_copy if kind == "CSV" else contenders.bare_read
    small_mb, large_mb = await contenders.megabytes(small), await contenders.megabytes(large)
    rounds = await in_turns(
        {
            "small": lambda: contenders.upload(small),
            "large": lambda: contenders.upload(large),
            "bare": lambda: bare(large),
        },
        ROUNDS,
    )
    await contenders.check_values(large, count)
    seconds = {name: median(times) for name, times in rounds.items()}
    baseline = "a bare COPY" if kind == "CSV" else "calamine's bare read"
    print(
        f"{count:,} rows of {kind}: {seconds['large']:.2f} s, and {baseline} "
        f"{seconds['bare']:.2f} s ({seconds['large'] / seconds['bare']:.1f}x). "
        f"A tenth of the rows: {seconds['small']:.2f} s. Memory grew by {small_mb:.0f} MB for "
        f"the tenth, and then by {large_mb:.0f} MB. The stored values are the generated ones."
    )
