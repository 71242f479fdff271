"""Generated pooling runs, in which every report has rows."""

import csv
import random
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from crossdock.cli.powerfill import publish_files
from crossdock.cli.remote import gateway_at
from crossdock.cli.run_files import TableFile
from domain.powerfill.uploads import UPLOADS

_TRADES = [f"T{number:03}" for number in range(1, 41)]
_REASONS = ("Over the trade's tolerance", "Rate outside the coupon", "Closes after settlement")


def sample_tables(loan_count: int, moved_every: int = 0) -> dict[str, list[tuple[object, ...]]]:
    """Rows in the order of each table's columns. One loan in `moved_every` swaps its trades."""
    draw = random.Random(loan_count)
    tables: dict[str, list[tuple[object, ...]]] = {name: [] for name in UPLOADS}
    totals = dict.fromkeys(_TRADES, Decimal(0))
    for number in range(1, loan_count + 1):
        loan, amount = f"L{number:07}", Decimal(draw.randint(9_000_000, 75_000_000)).scaleb(-2)
        price, carry = Decimal(draw.randint(9800, 10300)).scaleb(-2), Decimal("0.0625")
        best, second = draw.sample(_TRADES, 2)
        today = draw.choice([None, best, second])
        if moved_every and number % moved_every == 0:
            best, second = second, best
        rate = Decimal(draw.randint(44, 60)) / 8
        tables["loans"].append((loan, amount, rate, today and f"Pool {today}", today))
        for rank, trade in enumerate((best, second), 1):
            tables["pool_candidates"].append((loan, trade, price, price + carry, rank))
        if draw.random() < 0.92:
            tables["guide"].append((loan, best, f"Pool {best}", price, carry, price + carry))
            totals[best] += amount
        else:
            tables["kickouts"].append((loan, best, draw.choice(_REASONS)))
            tables["cash_market_map"].append((loan, "30-year cash window", price, None))
    for trade, total in totals.items():
        tables["trades"].append((trade, int(round(total, -6)), 400_000, "2026-02-12", "UMBS 30"))
    return tables


def write_table(folder: Path, name: str, rows: Iterable[tuple[object, ...]]) -> Path:
    path = folder / f"{name}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(column.name for column in UPLOADS[name].columns)
        writer.writerows(rows)
    return path


def publish_sample(url: str, folder: Path, loan_count: int, moved_every: int = 0) -> str:
    files = {
        name: TableFile(write_table(folder, name, rows))
        for name, rows in sample_tables(loan_count, moved_every).items()
    }
    with gateway_at(url) as gateway:
        return publish_files(gateway, files)[0]
