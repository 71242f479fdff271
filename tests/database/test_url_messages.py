"""No message about a URL holds any part of its password."""

import traceback

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crossdock.settings import load_settings
from domain.errors import SetupError
from domain.formats.database_url.options import BadDatabaseUrl
from domain.formats.database_url.syntax import parse_url
from persistence.connect import DRIVER_ERRORS, connect, connection_problem, location
from persistence.migrate import migrate

KEYS = {
    "CROSSDOCK_DATABASE_URL": "database.url",
    "CROSSDOCK_DATABASE_DIRECT_URL": "database.directUrl",
    "CROSSDOCK_EXPORT_SOURCE_URL": "export.source.url",
}


@pytest.mark.parametrize("variable", KEYS)
@pytest.mark.parametrize(
    "url",
    [
        "postgresql://app:zq/zq@host/db",
        "postgresql://app:12/zq@host/db",
        "postgresql://app:zq@zq@host/db",
        "postgresql://app:zq@zq/zq@host:5432",
        "postgresql://app:12/zq?zq=zq@host/db",
        "postgresql://app:zq%zq@host/db",
        "postgresql://app:zq",
        "postgresql://host/db?password=zq&zq",
        "postgresql://host/db?password=zq&zq=zq",
        "host=host password=zq",
    ],
)
def test_an_unreadable_url_is_one_line_when_the_settings_load(variable, url):
    with pytest.raises(SetupError, match=f"^Bad settings: {KEYS[variable]}: [^\n]+$") as raised:
        load_settings(environment={"CROSSDOCK_DATABASE_URL": "postgres://h/d", variable: url})
    assert "zq" not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize("password", ["zq?zq", "zq/zq", "zq@zq", "zq%zq"])
async def test_a_failure_to_connect_has_no_password_in_its_traceback(relay, password):
    url = f"postgresql://absent:{password}@127.0.0.1:{relay.port}/postgres"
    with pytest.raises(DRIVER_ERRORS) as raised:
        await connect(url)
    assert "zq" not in "".join(traceback.format_exception(raised.value))
    assert "zq" not in connection_problem(url, raised.value)


@given(
    pieces=st.lists(st.sampled_from(["zq", "4711", *"@/?#:,&=[]%+ "]), min_size=1, max_size=8),
    ending=st.sampled_from(["", "/db", ":5432/db", "/db?sslmode=require", "?dbname=db"]),
)
def test_no_unescaped_password_reaches_a_message(pieces, ending):
    url = f"postgresql://app:{''.join(pieces)}@host{ending}"
    try:
        parse_url(url)
        message = location(url)
    except BadDatabaseUrl as error:
        message = str(error)
    assert "zq" not in message
    assert "4711" not in message


async def test_the_server_is_not_quoted_if_the_database_may_be_part_of_a_password(relay):
    """This could be the user 127.0.0.1, with a password that starts with digits and a slash."""
    with pytest.raises(SetupError, match="write @ as %40") as raised:
        await migrate(f"postgresql://127.0.0.1:{relay.port}/zq@zq?user=postgres")
    assert "InvalidCatalogNameError" in str(raised.value)
    assert "zq" not in str(raised.value)
    assert str(relay.port) not in str(raised.value)


@pytest.mark.parametrize("ending", ["", "/db", "/db?", "/db?user=app", "/db?user=app&", "/db\n"])
def test_a_direct_url_marks_the_other_as_a_pooler_whatever_its_password(ending):
    url = f"postgresql://app:ab?cd@host{ending}"
    environment = {"CROSSDOCK_DATABASE_URL": url, "CROSSDOCK_DATABASE_DIRECT_URL": "postgres://h/d"}
    pooled = load_settings(environment=environment).database_url
    assert parse_url(pooled) == {**parse_url(url), "password": "ab?cd", "pgbouncer": "true"}
