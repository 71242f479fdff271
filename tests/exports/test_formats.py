import gzip
import io
import math
from datetime import UTC, date, datetime, time
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from domain.exports.models import InputKey
from persistence.exports.constituents import PostgresConstituentStore
from tests.support.exports import ECHO, download, export, request, source

TEXT = '\ufeff=1+1, "é";\r\n\\.'
# Each column's SQL, its value, its type in Arrow, and its type in DuckDB.
COLUMNS = {
    "text": ("U&'\\FEFF=1+1, \"é\";\\000D\\000A\\\\.'", TEXT, pa.string(), "VARCHAR"),
    "empty": ("''", "", pa.string(), "VARCHAR"),
    "looks_null": ("'NULL'", "NULL", pa.string(), "VARCHAR"),
    "price": ("12.5::numeric(12, 4)", Decimal("12.5"), pa.decimal128(38, 4), "DECIMAL(38,4)"),
    "exact": (
        "-123456789012345678.00000000000000000001",
        Decimal("-123456789012345678.00000000000000000001"),
        pa.decimal128(38, 20),
        "DECIMAL(38,20)",
    ),
    "small": ("-32768::int8", -32768, pa.int64(), "BIGINT"),
    "short": ("7::int2", 7, pa.int16(), "SMALLINT"),
    "big": ("9223372036854775807", 2**63 - 1, pa.int64(), "BIGINT"),
    "float": ("0.1::float8 + 0.2", 0.1 + 0.2, pa.float64(), "DOUBLE"),
    "endless": ("'-Infinity'::float4", -math.inf, pa.float32(), "FLOAT"),
    "flag": ("false", False, pa.bool_(), "BOOLEAN"),
    "day": ("date '0001-02-03'", date(1, 2, 3), pa.date32(), "DATE"),
    "clock": ("time '23:59:59.5'", time(23, 59, 59, 500_000), pa.time64("us"), "TIME"),
    "local": (
        "timestamp '9999-12-31 23:59:59.999999'",
        datetime.max,  # noqa: DTZ901
        pa.timestamp("us"),
        "TIMESTAMP",
    ),
    "moment": (
        "timestamptz '2024-03-31 02:30:00.000001+05:45'",
        datetime(2024, 3, 30, 20, 45, 0, 1, UTC),
        pa.timestamp("us", "UTC"),
        "TIMESTAMP WITH TIME ZONE",
    ),
    "zoned_clock": ("timetz '10:00+02'", "10:00:00+02", pa.string(), "VARCHAR"),
    "bytes": (r"'\x00ff'::bytea", b"\x00\xff", pa.binary(), "BLOB"),
    "address": ("'10.0.0.1'::inet", "10.0.0.1", pa.string(), "VARCHAR"),
}
TYPED = "SELECT " + ", ".join(f'{sql} AS "{name}"' for name, (sql, *_) in COLUMNS.items())
# The second row is all nulls.
TYPED_ROWS = f"""SELECT typed.* FROM generate_series(1, 2) AS n
LEFT JOIN ({TYPED}) AS typed ON n = 1 ORDER BY n"""


async def parquet_of(start, query, **export_settings):
    gateway = await start(export=source(query, **export_settings))
    job = await export(gateway, "A", format="parquet")
    assert job["status"] == "COMPLETED", job["errorMessage"]
    return pq.ParquetFile(io.BytesIO(await download(gateway, job)))


@pytest.mark.parametrize("query", [TYPED_ROWS, "SELECT f()"])
async def test_parquet_has_the_sources_values_and_types(start, sql, bucket, tmp_path, query):
    await sql.run(f"""CREATE FUNCTION f(OUT result refcursor) LANGUAGE plpgsql
        AS $body$ BEGIN OPEN result FOR {TYPED_ROWS}; END $body$""")
    gateway = await start(export=bucket.settings(**source(query)))
    job = await export(gateway, "A", format="parquet")
    assert job["dataContent"][0]["s3Path"].endswith("/A_20240202_CLS.parquet"), job
    (path := tmp_path / "file.parquet").write_bytes(await download(gateway, job))
    _, values, arrow_types, duckdb_types = map(list, zip(*COLUMNS.values(), strict=True))
    rows = [dict(zip(COLUMNS, values, strict=True)), dict.fromkeys(COLUMNS)]

    table = pq.read_table(path)
    assert (table.schema.types, table.to_pylist()) == (arrow_types, rows)
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config=offline) as database:
        read = database.read_parquet(str(path))
        assert list(map(str, read.types)) == duckdb_types
        assert read.to_arrow_table().to_pylist() == rows


@pytest.mark.parametrize("amount", ["(n / 100.0)::numeric(9, 2)", "trim_scale(n / 100.0)"])
async def test_parquet_of_many_blocks_keeps_every_row_in_order(start, monkeypatch, amount):
    monkeypatch.setattr("adapters.exports.parquet.BLOCK_BYTES", 50_000)
    file = await parquet_of(
        start,
        f"""SELECT U&'\\FEFF' || n || E'\\n"' AS text, {amount} AS amount
        FROM generate_series(0, 39999) AS n""",
    )
    expected = [{"text": f'\ufeff{n}\n"', "amount": Decimal(n) / 100} for n in range(40_000)]
    assert (file.num_row_groups > 1, file.read().to_pylist()) == (True, expected)


async def test_parquet_keeps_a_lone_columns_nulls_and_a_declared_scale_with_no_value(start):
    file = await parquet_of(start, "SELECT NULL::numeric(9, 3) AS a FROM generate_series(1, 3)")
    assert (file.schema_arrow.types, file.read()["a"].null_count) == ([pa.decimal128(38, 3)], 3)


async def test_parquet_takes_wide_numbers_and_repeated_names(start):
    file = await parquet_of(start, "SELECT 1e50 + 0.5 AS a, 2 AS a, 3 AS a_2")
    wide = Decimal(f"1{'0' * 50}.5")
    assert file.read().to_pylist() == [{"a": wide, "a_3": 2, "a_2": 3}]


async def test_parquet_with_no_rows_can_still_have_its_columns(start):
    file = await parquet_of(start, "SELECT 1 AS n, 1.5 AS price WHERE false", onEmpty="header")
    assert (file.schema_arrow.names, file.metadata.num_rows) == (["n", "price"], 0)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("'NaN'::numeric", "holds NaN"),
        ("1e40::numeric(60, 2)", "too many digits"),
        ("1e80", "needs 81 digits"),
        ("date 'infinity'", "holds infinity"),
        ("timestamptz '0044-03-15 BC'", "a year outside"),
        ("time '24:00'", "holds 24:00:00"),
    ],
)
async def test_a_value_that_parquet_cannot_hold_fails_the_input(start, tmp_path, value, cause):
    job = await export(await start(export=source(f"SELECT {value} AS odd")), "A", format="parquet")
    assert "The column 'odd'" in (job["errorMessage"] or "")
    assert cause in job["errorMessage"]
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


async def test_each_format_has_its_own_reusable_file_until_the_rows_are_loaded_again(start):
    gateway = await start()
    store = PostgresConstituentStore(gateway.process.database)
    rows = [
        (n, f"S{n}", "=x" * 50, None, Decimal(n), None, None, None, "07") for n in range(12_000)
    ]

    async def export_in_each_format():
        return [await export(gateway, "A", format=name) for name in ("csv", "csv.gz", "parquet")]

    for _ in range(2):
        await store.replace(InputKey("A", 20240202, "CLS"), rows, ["é" * 70])
        generated, reused = await export_in_each_format(), await export_in_each_format()
        assert [job["filesReused"] for job in generated + reused] == [0, 0, 0, 1, 1, 1]
    plain, packed, typed = [await download(gateway, job) for job in reused]
    assert (gzip.decompress(packed), plain.count(b"\n")) == (plain, 12_001)
    last = pq.ParquetFile(io.BytesIO(typed)).read().to_pylist()[-1]
    assert (last["name"][:2], last["price"], last["é" * 70]) == ("=x", 11_999, "07")


async def test_options_are_checked_and_are_part_of_an_idempotent_request(start, monkeypatch):
    monkeypatch.setattr("adapters.exports.encoders.find_spec", lambda name: None)
    gateway = await start(export=source(ECHO))

    async def post(**options):
        body = {**request("A"), **options}
        return await gateway.post("/jobs", json=body, headers={"Idempotency-Key": "k"})

    for options, message in (
        ({"format": "xlsx"}, "format must be one of csv, csv.gz, parquet"),
        ({"format": ["csv"]}, "format must be one of"),
        ({"force": "yes"}, "force must be true or false"),
        ({"format": "parquet"}, "Install crossdock[parquet]"),
    ):
        assert message in (await post(**options)).json()["message"]
    same = [{}, {"format": "csv", "force": False}, {"format": None}]
    other = [{"format": "csv.gz"}, {"force": True}]
    assert [(await post(**each)).status_code for each in same + other] == [202] * 3 + [409] * 2
    submit = """mutation($inputs: [ExportRequestInput!]!) {
      submitExportJob(inputs: $inputs, format: CSV_GZ, force: true) { format force } }"""
    assert await gateway.data(submit, **request("A")) == {"format": "CSV_GZ", "force": True}
