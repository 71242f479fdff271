import csv
import io
from decimal import Decimal

import pytest

from domain.errors import InvalidInput
from domain.exports.models import InputKey
from persistence.exports.constituents import PostgresConstituentStore
from tests.support.exports import download, export

KEY = InputKey("A", 20240202, "CLS")
USUAL = "symbol,name,sector,price,shares,market_cap,weight"
SHARE = (1, "AAA", "Sample", None, Decimal("1.50"), None, None, None)
CASH = (2, "", "Cash", None, None, None, None, Decimal("-0.1"))


async def exported(gateway, rows, *kept_headers):
    await PostgresConstituentStore(gateway.process.database).replace(KEY, rows, kept_headers)
    return (await download(gateway, await export(gateway, "A"))).decode()


async def test_kept_columns_follow_the_usual_ones_until_a_load_without_them(start):
    gateway = await start()
    rows = [(*SHARE, "0012", "a;b"), (*CASH, None, "NULL")]
    assert await exported(gateway, rows, "ISIN", "x;y") == (
        f'{USUAL},ISIN,"x;y"\nAAA,Sample,,1.50,,,,0012,"a;b"\n,Cash,,,,,-0.1,,NULL\n'
    )
    assert (
        await exported(gateway, [SHARE, CASH]) == f"{USUAL}\nAAA,Sample,,1.50,,,\n,Cash,,,,,-0.1\n"
    )


@pytest.mark.parametrize("escape", [True, False])
async def test_any_text_may_be_a_kept_header_or_value(start, escape):
    gateway = await start(export={"escapeFormulas": escape})
    texts = ["é" * 100, 'a "b", {c} $1 :d', "e\rf", "g\nh", "symbol", "-", "'=x", "", "=1+1"]
    content = await exported(gateway, [(*SHARE, *texts)], *texts)
    header, row = csv.reader(io.StringIO(content, newline=""))
    assert header[7:] == row[7:] == [*texts[:-1], "'" * escape + "=1+1"]


async def test_no_more_columns_are_stored_than_can_be_exported(start):
    gateway = await start()
    texts = [f"c{number}" for number in range(1600)]
    assert (await exported(gateway, [(*SHARE, *texts)], *texts)).count(",c1599\n") == 2
    with pytest.raises(InvalidInput, match="At most 1,600 columns"):
        await exported(gateway, [], *texts, "one more")
