"""SQL lives in `.sql` files, and aiosql hands it to PostgreSQL unharmed."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from domain.errors import DataRefused
from domain.powerfill.reports import REPORTS
from persistence.database import Database
from persistence.exports.constituents import BUILT_IN_QUERY
from persistence.powerfill import rows as report_rows
from persistence.queries import fill, load_queries, ordered_values, quoted

ROOT = Path(__file__).parents[2]
LAYERS = [
    "adapters",
    "crossdock",
    "domain",
    "http_support",
    "persistence",
    "resolvers",
    "rest_compat",
    "schema",
]
MAY_HOLD_SQL = ("persistence/keyset.py", "persistence/migrations/versions/")
SQL_WORDS = re.compile(
    r"\b(SELECT|INSERT INTO|DELETE FROM|WHERE|JOIN|ORDER BY|RETURNING|CASE WHEN|ANALYZE|TRUNCATE)\b"
    r"|\b(CREATE|ALTER|DROP) (TABLE|INDEX|VIEW)\b|^\s*(UPDATE|SET|SHOW|LOCK|NOTIFY|LISTEN) "
    r"|(?i:^\s*(select .+ from|insert into|delete from|update \w+ set) )|= (ANY \()?(\$\d|\{\})"
)


def sql_in(source):
    """The strings in Python source that look like SQL, apart from docstrings."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    return [
        node.value
        for node in nodes
        if isinstance(node, ast.Constant) and node not in docstrings
        if isinstance(node.value, str) and SQL_WORDS.search(node.value)
    ]


def named_statements():
    """Each statement by file and name, with the header's parameters if it declares any."""
    for path in sorted((ROOT / "persistence").rglob("*.sql")):
        if path.name != "fragments.sql":
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            queries = import_module(module).SQL
            for name in queries.available_queries:
                if not name.endswith("_cursor"):  # aiosql adds this twin to each select.
                    yield f"{module}.{name}", getattr(queries, name)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "store.sql").write_text(text)
        return load_queries(str(tmp_path / "store.py"))

    return load


def test_no_python_source_holds_sql():
    paths = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    found = {
        str(path): strings
        for path in paths
        if not str(path).startswith(MAY_HOLD_SQL) and (strings := sql_in((ROOT / path).read_text()))
    }
    assert found == {}


@pytest.mark.parametrize(
    "source",
    [
        'run("SELECT 1")',
        'run(f"UPDATE {table} SET a = 1")',
        'x = "select a from b"',
        'x = "a = $1"',
    ],
)
def test_the_search_for_sql_finds_it(source):
    assert sql_in(source)


def test_no_sql_file_numbers_its_parameters():
    files = list((ROOT / "persistence").rglob("*.sql"))
    assert files
    assert [path.name for path in files if re.search(r"\$\d", path.read_text())] == []


async def test_postgresql_accepts_every_named_statement(sql):
    """Templates are left to the tests of their stores, which fill them in."""
    statements = {name: query for name, query in named_statements() if "{" not in query.sql}
    assert "persistence.exports.leases.renew" in statements
    async with sql.connection() as connection:
        for name, query in statements.items():
            prepared = await connection.prepare(query.sql)
            if query.parameters is not None:
                # An array slice that aiosql took for a parameter would be one too many.
                assert len(prepared.get_parameters()) == len(query.parameters), name


def test_queries_that_are_run_by_position_have_the_expected_parameters():
    assert {tuple(getattr(report_rows.SQL, each.name).parameters) for each in REPORTS} == {
        ("run_id",)
    }
    numbered = re.findall(r"(\w+) = \$(\d)", BUILT_IN_QUERY)
    assert numbered == [("index_key", "1"), ("effective_date", "2"), ("asof_indicator", "3")]


async def test_casts_slices_and_literals_are_not_taken_for_parameters(load, database_url):
    queries = load(
        "-- name: mixed(numbers, word)^\n"
        "-- It's a comment, with a :colon.\n"
        "SELECT :word::text || ' a:b '':c''' AS \"d:e\", (:numbers::text[]::int[])[2 : 3], :word;"
    )
    async with Database(database_url) as database:
        row = await queries.mixed(database, numbers=["1", "2", "3", "4"], word="w")
    assert (row["d:e"], row[1], row[2]) == ("w a:b ':c'", [2, 3], "w")


async def test_a_template_takes_any_name_and_leaves_its_parts_alone(load, sql):
    queries = load("-- name: renamed(value)\nSELECT :value::int AS {name};")
    name = 'a" :value {name} --'
    filled = fill(queries.renamed.sql, name=quoted(name))
    assert await sql.rows(filled, *ordered_values(queries.renamed, value=1)) == [{name: 1}]


async def test_errors_of_named_statements_hold_no_bound_value(load, database_url):
    queries = load("-- name: number(text)$\nSELECT :text::text::int;")
    async with Database(database_url) as database:
        with pytest.raises(DataRefused) as raised:
            await queries.number(database, text="secret")
    assert "secret" not in str(raised.value)
