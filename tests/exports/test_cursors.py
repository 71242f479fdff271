"""A function or a procedure that returns a cursor gives the file that its query would."""

import pytest

from persistence.checks import check_source_query
from tests.support.exports import download, export, restarted, source

VALUES = r"""SELECT * FROM (VALUES
    (1, 'a b', 1.50, '10.0.0.1'::inet, true, '{"x y",NULL}'::text[], '1 mon 2 sec'::interval,
        'ab'::char(4), ROW(1, NULL)::pair, '\x00ff'::bytea, 0.1::float8 + 0.2,
        tstzrange('2024-01-01 10:00+02', NULL)),
    (2, E'=1\\2 "(x)",\r\n;é', -5, '::1', false, '{}', '-1 day', '-x',
        ROW(NULL, NULL)::pair, '', 'NaN', 'empty'),
    (3, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (4, '@x', 0, NULL, NULL, NULL, NULL, NULL, ROW(2, '")(,')::pair, NULL, NULL, NULL)
) AS rows (n, "a,b", price, address, flag, list, span, code, pair, bytes, float, n)"""


def routines(query):
    body = f"BEGIN OPEN result FOR {query}; END"
    inputs = "key text, day int, indicator text"
    return f"""CREATE TYPE pair AS (number int, word text);
        CREATE FUNCTION f({inputs}, OUT result refcursor) LANGUAGE plpgsql AS $body$ {body} $body$;
        CREATE PROCEDURE p({inputs}, INOUT status int, INOUT result refcursor)
            LANGUAGE plpgsql AS $body$ {body} $body$;
        CREATE PROCEDURE silent({inputs}) LANGUAGE plpgsql AS 'BEGIN END'"""


async def test_every_way_of_reading_gives_the_same_bytes(start, sql):
    await sql.run(routines(VALUES))
    name = await sql.value("SELECT current_database()")
    for setting in ("IntervalStyle = iso_8601", "extra_float_digits = -3", "bytea_output = escape"):
        await sql.run(f"ALTER DATABASE {name} SET {setting}")
    gateway, files = await start(roles=["api"]), {}
    for escape in (True, False):
        for query in (VALUES, "SELECT f($1, $2, $3)", "call p($1, $2, $3, NULL, 'A \"name\"');"):
            gateway = await restarted(start, gateway, export=source(query, escapeFormulas=escape))
            files.setdefault(escape, set()).add(await download(gateway, await export(gateway, "A")))
    (escaped,), (plain,) = files.values()
    assert plain.splitlines()[1].decode() == (
        r"""1,a b,1.50,10.0.0.1,t,"{""x y"",NULL}",1 mon 00:00:02,ab  ,"(1,)",\x00ff,"""
        '0.30000000000000004,"[""2024-01-01 08:00:00+00"",)"'
    )
    assert (escaped.count(b"'"), escaped.replace(b"'", b"")) == (3, plain)


async def test_a_long_cursor_is_read_whole_and_gets_the_inputs_values(start, sql):
    await sql.run(routines("SELECT key, day + n AS n FROM generate_series(1, 50000) AS n"))
    gateway = await start(export=source("SELECT * FROM f($1, $2, $3)"))
    lines = (await download(gateway, await export(gateway, "K"))).decode().splitlines()
    assert lines == ["key,n", *(f"K,{20240202 + n}" for n in range(1, 50_001))]
    assert "returns a cursor" in await check_source_query(sql.url, "CALL p($1, $2, $3, 0, NULL)")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT f($1, $2, $3)", "The source has no rows"),
        ("SELECT NULL::refcursor", "one open cursor for a file, and it returned 0"),
        ("SELECT f($1, $2, $3) FROM generate_series(1, 2)", "and it returned 2"),
        ("SELECT 1, f($1, $2, $3)", "Select only the cursor"),
        ("SELECT 'closed'::refcursor", 'cursor "closed" does not exist'),
        ("CALL silent($1, $2, $3)", "is a CALL, so its procedure must have exactly one"),
    ],
)
async def test_anything_but_one_cursor_with_rows_fails_with_its_cause(start, sql, query, cause):
    await sql.run(routines("SELECT 1 WHERE false"))
    assert cause in (await export(await start(export=source(query)), "A"))["errorMessage"]
