import csv
import io

import pytest

from tests.support.exports import ECHO, download, export, source
from tests.support.postgres import Sql


async def rows_of(gateway, job, position=0):
    assert job["status"] == "COMPLETED", job
    text = (await download(gateway, job, position)).decode()
    return list(csv.reader(io.StringIO(text, newline="")))


async def test_a_key_stays_text_whatever_it_holds(start):
    query = "SELECT $1 /* $1 */ AS key, '$1;--' AS \"$2\", $q$ $3 $q$ AS c, $2 + 1 AS n; -- done"
    gateway = await start(export=source(query))
    keys = ["^GSPC", ".SPX", "S&P 500", "EUR/USD", "../..", "'); DROP TABLE x; --", "*/ $2 \\é"]
    job = await export(gateway, *keys)
    for position, key in enumerate(keys):
        expected = [["key", "$2", "c", "n"], [key, "$1;--", " $3 ", "20240203"]]
        assert await rows_of(gateway, job, position) == expected


@pytest.mark.parametrize("escape", [True, False])
async def test_text_that_a_spreadsheet_would_run_is_escaped_but_numbers_never(start, escape):
    query = """SELECT '=1+1' AS a, '@x'::varchar AS a, E'\\t=1' AS c, '-2+3' AS d,
        -5.50 AS e, '-5.5' AS f, 'a=b' AS g, NULL::text AS h, true AS i"""
    gateway = await start(export=source(query, escapeFormulas=escape))
    header, row = await rows_of(gateway, await export(gateway, "A"))
    formulas = ["'" * escape + text for text in ("=1+1", "@x", "\t=1", "-2+3")]
    assert (header, row) == (list("aacdefghi"), [*formulas, "-5.50", "-5.5", "a=b", "", "t"])


async def test_no_rows_is_a_terminal_failure_that_leaves_no_file(start, sql, tmp_path):
    job = await export(await start(), "NONE")
    assert (job["status"], job["failed"]) == ("FAILED", 1)
    assert job["errorMessage"] == (
        "inputs[0] (NONE, 20240202, CLS): The source has no rows for this input"
    )
    assert await sql.column("SELECT attempt_count FROM export_job_input") == [1]
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


async def test_no_rows_can_be_a_header_instead(start):
    gateway = await start(export={"onEmpty": "header"})
    content = await download(gateway, await export(gateway, "HOLIDAY"))
    assert content == b"symbol,name,sector,price,shares,market_cap,weight\n"


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT * FROM missing", 'relation "missing" does not exist'),
        ("SELECT nextval('export_job_job_number_seq')", "must only read"),
        ("SELECT $1::int", "InvalidTextRepresentationError"),
    ],
)
async def test_a_wrong_query_fails_at_once_with_its_cause(start, query, cause):
    assert cause in (await export(await start(export=source(query)), "A"))["errorMessage"]


async def test_rows_may_come_from_another_database(cluster, start):
    async with cluster.database() as other:
        await Sql(other).run("CREATE TABLE prices AS SELECT 'A' AS key, 1.50 AS price")
        query = "SELECT price FROM prices WHERE key = $1"
        gateway = await start(export={"source": {"url": other, "query": query}})
        assert await rows_of(gateway, await export(gateway, "A")) == [["price"], ["1.50"]]


async def test_a_folder_that_cannot_be_written_is_named_as_the_cause(start, tmp_path):
    (tmp_path / "exports").write_text("a file is in the way")
    job = await export(await start(export=source(ECHO), retry={"maxAttempts": 1}), "A")
    assert "Writing to the folder failed: Not a directory" in job["errorMessage"]
