"""Runs each URL through psql and through our code, against one server, and compares them."""

import asyncio
import json
import re
import shutil
import socket
import ssl
from typing import NamedTuple
from urllib.parse import parse_qs, quote, urlsplit

import pytest
import trustme

from crossdock.embedded.postgres import BINARIES
from crossdock.settings import load_settings
from domain.errors import SetupError
from persistence.connect import DRIVER_ERRORS, connect, connection_problem
from tests.support.sockets import DatabaseRelay, TlsDatabaseRelay

PASSWORDS = {
    "app": "s3cret",
    "marks": "s3c?r#e+t:&=",
    "escapes": "s3c/r@e%t é\\",
    "me@corp": "s3cret",
}
SESSION = """SELECT json_build_object('user', current_user, 'database', current_database(),
    'application', current_setting('application_name'), 'path', current_setting('search_path'),
    'memory', current_setting('work_mem'), 'zone', current_setting('TimeZone'),
    'read only', current_setting('transaction_read_only'))::text"""

# In a row, {at} is the server's host and port, and {closed} is a port that refuses connections.
APP = "postgresql://app:s3cret@{at}/postgres"
NO_PASSWORD = "postgresql://app@{at}/postgres"
BOTH_CONNECT = [
    APP,
    "postgres://app:s3cret@{at}/postgres",
    "postgresql://marks:s3c?r#e+t:&=@{at}/postgres",
    "postgresql://marks:s3c?r#e+t:&=@{at}/postgres?application_name=x",
    "postgresql://escapes:s3c%2Fr%40e%25t%20%C3%A9%5c@{at}/postgres",
    "postgresql://escapes:s3c%2fr%40e%25t é\\@{at}/postgres",
    "postgresql://me%40corp:s3cret@{at}/postgres",
    "postgresql://{at}/postgres?user=me@corp&password=s3cret",
    "postgresql://%61pp:s3cret@{at}/%70ostgres",
    "postgresql://app:s3cret@{at}",
    "postgresql://app:s3cret@{at}/",
    "postgresql://app:s3cret@{at}?dbname=postgres",
    "postgresql://app:s3cret@{at}/a+b#c",
    "postgresql://marks:wrong@{at}/absent?user=app&password=s3cret&dbname=postgres",
    "postgresql://app:s3cret@127.0.0.1:{closed}/postgres?port={port}",
    "postgresql://app:s3cret@/postgres?host=127.0.0.1&port={port}",
    "postgresql://app:s3cret@/postgres?hostaddr=127.0.0.1&port={port}",
    "postgresql://app:s3cret@localhost:{port}/postgres?hostaddr=127.0.0.1",
    "postgresql://app:s3cret@[127.0.0.1]:{port}/postgres",
    "postgresql://app:s3cret@[::1]:{port}/postgres",
    "postgresql://app:s3cret@127.0.0.1:{closed},{at}/postgres",
    "postgresql://app:s3cret@127.0.0.1:{closed},{at}/postgres?load_balance_hosts=random",
    "postgresql://app:s3cret@/postgres?host=127.0.0.1,127.0.0.1&port={closed},{port}",
    "postgresql://app:s3cret@127.0.0.1,127.0.0.1/postgres?port={port}",
    "postgresql://app:s3cret@{sockets}:5432/postgres",
    "postgresql://app:s3cret@/postgres?host={sockets}&sslmode=disable",
    APP + "?",
    APP + "?application_name=a+b",
    APP + "?application_name=a%20b%26c%3Dd",
    APP + "?application_name=a?b#c/d",
    APP + "?application_name=first&application_name=second&",
    APP + "?application_name=",
    APP + "?fallback_application_name=spare",
    APP + "?fallback_application_name=spare&application_name=main",
    APP + "?%61pplication_name=x",
    APP + "?options=-c%20search_path%3Dx%20-c%20work_mem%3D7MB",
    APP + "?options=--search_path%3Da,b",
    APP + "?sslmode=allow",
    APP + "?sslmode=prefer&channel_binding=prefer&gssencmode=disable",
    APP + "?ssl=true&sslmode=disable",
    APP + "?sslmode=nonsense&sslmode=disable&channel_binding=disable",
    APP + "?requiressl=0&sslcompression=0&sslsni=1&sslcertmode=allow&gssdelegation=0",
    APP + "?ssl_min_protocol_version=tlsv1.2&krbsrvname=postgres&replication=off",
    APP + "?client_encoding=utf-8",
    APP + "?connect_timeout=0",
    APP + "?connect_timeout=-1",
    APP + "?connect_timeout=%20+10",
    APP + "?keepalives=1&keepalives_idle=9&keepalives_interval=3&keepalives_count=2",
    APP + "?keepalives=0&tcp_user_timeout=9000",
    APP + "?target_session_attrs=read-write",
    APP + "?target_session_attrs=primary",
    APP + "?target_session_attrs=prefer-standby",
    APP + "?target_session_attrs=read-only&options=-cdefault_transaction_read_only%3Don",
    NO_PASSWORD + "?passfile={home}/passwords",
    "postgresql://marks@{at}/postgres?passfile={home}/passwords",
    "postgresql://escapes@127.0.0.1:{closed},{at}/postgres?passfile={home}/passwords",
    "postgresql://?service=main",
    "postgresql:///app?service=main&application_name=mine",
    "PGSERVICE=main PGAPPNAME=loses postgresql://",
    "PGHOST=127.0.0.1 PGPORT={port} PGUSER=app PGPASSWORD=s3cret PGDATABASE=postgres postgres://",
    "PGPORT={port} postgresql://app:s3cret@127.0.0.1/postgres",
    "PGPORT={closed} PGUSER=marks PGPASSWORD=wrong PGDATABASE=absent " + APP,
    "PGAPPNAME=mine PGOPTIONS=-cwork_mem=9MB PGTZ=Asia/Tokyo " + APP,
    "PGSSLMODE=require " + APP + "?sslmode=disable",
    "PGPASSFILE={home}/passwords " + NO_PASSWORD,
    "PGPASSWORD=wrong " + NO_PASSWORD + "?password=&passfile={home}/passwords",
    "PGDATABASE=postgres postgresql://app:s3cret@{at}/?dbname=",
]
# Each of the remaining rows has the words that our message must hold.
BOTH_REFUSE = {
    "postgresql://app:s3cretX@{at}/postgres": "password authentication failed",
    "postgresql://app:s3cret@{at}/absent": "Create the database",
    "postgresql://app:s3cret@{at}/two%0Alines": "Create the database",
    "postgresql://app:s3c%zzret@{at}/postgres": "password has a %",
    "postgresql://app:s3cret%4@{at}/postgres": "password has a %",
    "postgresql://app:s3c%00ret@{at}/postgres": "password has %00",
    "postgresql://app:s3cret@[::1:{port}/postgres": "IPv6",
    "postgresql://app:s3cret@[]:{port}/postgres": "IPv6",
    "postgresql://app:s3cret@[::1]x:{port}/postgres": "IPv6",
    "postgresql://app:s3cret@127.0.0.1:x/postgres": "port",
    "postgresql://app:s3cret@127.0.0.1:65536/postgres": "port",
    "postgresql://app:s3cret@127.0.0.1:{closed}/postgres": "that the server is up",
    "postgresql://app:s3cretX@{at},127.0.0.1:{closed}/postgres": "Check the user and the password",
    NO_PASSWORD: "password",
    NO_PASSWORD + "?passfile={home}/readable_by_all": "password",
    APP + "?port={port},{port}": "port",
    APP + "?hostaddr=127.0.0.1,127.0.0.1": "hostaddr",
    APP + "?hostaddr=localhost": "hostaddr",
    APP + "?search_path=x": "options=-c%20search_path%3DVALUE",
    APP + "?database=postgres": "dbname",
    APP + "?SSLMODE=disable": "SSLMODE",
    APP + "?sslmode": "name=value",
    APP + "?&sslmode=disable": "name=value",
    APP + "?sslmode=disable&&": "name=value",
    APP + "?sslmode=": "sslmode",
    APP + "?sslmode=verify_full": "sslmode",
    APP + "?sslmode=require": "SSL",
    APP + "?ssl=true": "SSL",
    APP + "?ssl=false": "ssl can only be true",
    APP + "?sslmode=disable&channel_binding=require": "channel_binding",
    APP + "?channel_binding=require": "SSL",
    APP + "?channel_binding=yes": "channel_binding",
    APP + "?host={sockets}&port=5432&channel_binding=require": "channel_binding",
    APP + "?sslmode=prefer&sslrootcert=system": "sslrootcert",
    APP + "?ssl_min_protocol_version=SSLv3": "ssl_min_protocol_version",
    APP + "?ssl_max_protocol_version=TLSv1.1": "ssl_max_protocol_version",
    APP + "?sslcertmode=require": "sslcertmode",
    APP + "?gssencmode=require": "gssencmode",
    APP + "?options=-c%20search_path=x": "options has a second =",
    APP + "?options=-c+search_path%3Dx": "+search_path",
    APP + "?options=-c%20absent%3D1": "absent",
    APP + "?connect_timeout=2.5": "connect_timeout",
    APP + "?connect_timeout=": "connect_timeout",
    APP + "?connect_timeout=99999999999": "connect_timeout",
    APP + "?keepalives=yes": "keepalives",
    APP + "?keepalives_idle=1s": "keepalives_idle",
    APP + "?keepalives_count=1000": "keepalives_count",
    APP + "?tcp_user_timeout=1_000": "tcp_user_timeout",
    APP + "?target_session_attrs=writer": "target_session_attrs",
    APP + "?target_session_attrs=standby": "target_session_attrs",
    APP + "?target_session_attrs=read-only": "target_session_attrs",
    APP + "?load_balance_hosts=true": "load_balance_hosts",
    APP + "?client_encoding=nonsense": "client_encoding",
    APP + "?require_auth=md5": "require_auth",
    APP + "?service=absent": "service",
    APP + "?service=broken": "service has a bad line",
    "PGCHANNELBINDING=require " + APP + "?sslmode=disable": "channel_binding",
    "PGCONNECT_TIMEOUT=soon " + APP: "connect_timeout",
}
ONLY_PSQL_CONNECTS = {
    APP + "?require_auth=scram-sha-256": "require_auth",
    "PGREQUIREAUTH=scram-sha-256 " + APP: "require_auth",
    APP + "?client_encoding=LATIN1": "client_encoding",
    APP + "?requirepeer=postgres": "requirepeer",
    APP + "?sslsni=0": "sslsni",
    APP + "?sslcertmode=disable": "sslcertmode",
    APP + "?sslcrldir={home}": "sslcrldir",
    APP + "?gssdelegation=1": "gssdelegation",
    APP + "?application_name=%FF": "application_name",
}

# The certificate is for the address 127.0.0.1. Each row has the TLS version that it ends up with,
# None for no TLS, or the words of our refusal.
VERIFIED = APP + "?sslmode=verify-full&sslrootcert={home}/authority.pem"
TLS_CONNECTS = {
    APP: "TLSv1.3",
    APP + "?sslmode=disable": None,
    APP + "?sslmode=allow": None,
    APP + "?sslmode=require": "TLSv1.3",
    APP + "?sslmode=disable&ssl=true": "TLSv1.3",
    APP + "?sslmode=require&ssl_max_protocol_version=tlsv1.2": "TLSv1.2",
    VERIFIED: "TLSv1.3",
    VERIFIED + "&host=localhost&hostaddr=127.0.0.1&sslmode=verify-ca": "TLSv1.3",
    "PGSSLMODE=verify-full PGSSLROOTCERT={home}/authority.pem " + APP: "TLSv1.3",
}
TLS_REFUSES = {
    APP + "?sslmode=verify-full": "needs sslrootcert",
    APP + "?sslmode=verify-ca&sslrootcert={home}/absent.pem": "sslrootcert names a file",
    APP + "?sslmode=verify-ca&sslrootcert={home}/stranger.pem": "certificate verify failed",
    APP + "?sslmode=require&sslrootcert={home}/stranger.pem": "certificate verify failed",
    VERIFIED + "&host=localhost&hostaddr=127.0.0.1": "hostaddr",
    APP + "?sslmode=disable&channel_binding=require": "channel_binding",
}


class Outcome(NamedTuple):
    """What the server says of the session, or else why there is none."""

    session: dict | None
    message: str = ""


@pytest.fixture(scope="module")
def server_with_passwords(cluster):
    """The shared server, where these users alone must give a password."""

    async def prepare():
        for user, password in PASSWORDS.items():
            await cluster.admin.run(f"""CREATE USER "{user}" PASSWORD '{password}'""")
        for database in ("app", "a+b#c"):
            await cluster.admin.run(f'CREATE DATABASE "{database}"')
        await cluster.admin.run("SELECT pg_reload_conf()")

    rules = cluster.server.folder / "data/pg_hba.conf"
    if "escapes" not in rules.read_text():
        users = ",".join(f'"{user}"' for user in PASSWORDS)
        rules.write_text(f"local all {users} scram-sha-256\n{rules.read_text()}")
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            runner.run(prepare())
    return cluster.admin.url


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


@pytest.fixture
def fill_in(server_with_passwords, closed_port, tmp_path, monkeypatch):
    """`fill_in(row, port)` sets the row's environment variables and returns its URL."""

    def fill_in(row, port):
        passwords = (
            f"# A comment\n127.0.0.1:{closed_port}:*:*:wrong\n*:*:absent:*:wrong\n"
            f"127.0.0.1:{port}:postgres:app:s3cret\n*:*:*:marks:s3c?r#e+t\\:&=\n"
            "*:*:*:escapes:s3c/r@e%t é\\\\\n"
        )
        for name, mode in [("passwords", 0o600), ("readable_by_all", 0o644)]:
            (tmp_path / name).write_text(passwords)
            (tmp_path / name).chmod(mode)
        (tmp_path / ".pg_service.conf").write_text(
            f"[broken]\ns3cret\n[main]\n# A comment\nhost=127.0.0.1\nport={port}\nuser=app\n"
            "password=s3cret\ndbname=postgres\napplication_name=100%\n[other]\nuser=marks\n"
        )
        sockets = parse_qs(urlsplit(server_with_passwords).query)["host"][0]
        text = row.format(
            at=f"127.0.0.1:{port}",
            port=port,
            closed=closed_port,
            home=tmp_path,
            sockets=quote(sockets, safe=""),
        )
        variables, url = re.fullmatch(r"((?:[A-Z_]+=\S+ )*)(.*)", text).groups()
        for variable in variables.split():
            monkeypatch.setenv(*variable.split("=", 1))
        return url

    return fill_in


@pytest.fixture
async def url(row, fill_in, server_with_passwords):
    relay = DatabaseRelay(server_with_passwords)
    if "[::1]:" in row:
        relay.host = "::1"
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            pytest.skip("This machine has no IPv6 loopback")
    async with relay:
        yield fill_in(row, relay.port)


@pytest.fixture
async def tls_relay(server_with_passwords, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "stranger.pem")
    async with TlsDatabaseRelay(server_with_passwords, context) as relay:
        relay.authority, relay.context = authority, context
        yield relay


async def through_psql(url, program=BINARIES / "psql"):
    psql = await asyncio.create_subprocess_exec(
        *(program, "--no-psqlrc", "--no-password", "-At", "--command", SESSION, "--dbname", url),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    output, errors = await psql.communicate()
    if psql.returncode:
        return Outcome(None, errors.decode(errors="replace"))
    return Outcome(json.loads(output))


async def through_crossdock(url):
    try:
        settings = load_settings(environment={"CROSSDOCK_DATABASE_URL": url})
        connection = await connect(settings.database_url)
    except SetupError as error:
        return Outcome(None, str(error))
    except DRIVER_ERRORS as error:
        return Outcome(None, connection_problem(url, error))
    try:
        return Outcome(json.loads(await connection.fetchval(SESSION)))
    finally:
        await connection.close()


def assert_refused(outcome, words):
    assert outcome.session is None
    assert words in outcome.message
    assert "s3c" not in outcome.message
    assert "\n" not in outcome.message


@pytest.mark.parametrize("row", BOTH_CONNECT)
async def test_we_get_the_session_that_psql_gets(row, url):
    theirs, ours = await through_psql(url), await through_crossdock(url)
    assert theirs.session, theirs.message
    if theirs.session["application"] == "psql":
        # Each program has its own fallback, and psql's overrides even the URL's.
        theirs.session["application"] = "spare" if "=spare" in row else "crossdock"
    assert ours == theirs


@pytest.mark.parametrize("row", BOTH_REFUSE)
async def test_we_refuse_what_psql_refuses(row, url):
    assert (await through_psql(url)).session is None
    assert_refused(await through_crossdock(url), BOTH_REFUSE[row])


@pytest.mark.parametrize("row", ONLY_PSQL_CONNECTS)
async def test_an_option_that_we_cannot_honour_is_refused_by_name(row, url):
    theirs = await through_psql(url)
    assert theirs.session, theirs.message
    assert_refused(await through_crossdock(url), ONLY_PSQL_CONNECTS[row])


@pytest.mark.parametrize("row", TLS_CONNECTS)
async def test_tls_is_used_as_the_url_says(row, tls_relay, fill_in):
    ours = await through_crossdock(fill_in(row, tls_relay.port))
    assert ours.session, ours.message
    assert tls_relay.last_tls_version == TLS_CONNECTS[row]


@pytest.mark.parametrize("row", TLS_REFUSES)
async def test_a_server_that_cannot_be_verified_is_refused(row, tls_relay, fill_in):
    assert_refused(await through_crossdock(fill_in(row, tls_relay.port)), TLS_REFUSES[row])


@pytest.mark.slow
@pytest.mark.parametrize("row", [*TLS_CONNECTS, *TLS_REFUSES])
async def test_a_psql_with_tls_agrees_with_the_tls_rows(row, tls_relay, fill_in):
    """The embedded psql is built without TLS, so this needs the system's."""
    program = shutil.which("psql")
    assert program, "Install psql. On Debian, it is in postgresql-client."
    theirs = await through_psql(fill_in(row, tls_relay.port), program)
    assert bool(theirs.session) == (row in TLS_CONNECTS), theirs.message
    if theirs.session:
        assert tls_relay.last_tls_version == TLS_CONNECTS[row]


@pytest.mark.parametrize("mode", ["require", "allow"])
async def test_channel_binding_requires_tls_and_says_once_that_it_does_no_more(
    mode, tls_relay, fill_in, logs
):
    url = fill_in(f"{APP}?sslmode={mode}&channel_binding=require", tls_relay.port)
    for _ in range(2):
        assert (await through_crossdock(url)).session
        assert tls_relay.last_tls_version == "TLSv1.3"
    (line,) = logs("database.channel_binding_not_done")
    assert "sslmode=verify-full" in line["message"]


@pytest.mark.parametrize("roots", ["system", "{home}/authority.pem&sslmode=verify-full"])
async def test_a_client_certificate_is_presented(roots, tls_relay, fill_in, tmp_path):
    client = tls_relay.authority.issue_cert("app")
    client.cert_chain_pems[0].write_to_path(tmp_path / "client.pem")
    client.private_key_pem.write_to_path(tmp_path / "client.key")
    tls_relay.authority.configure_trust(tls_relay.context)
    tls_relay.context.verify_mode = ssl.CERT_REQUIRED
    row = f"SSL_CERT_FILE={{home}}/authority.pem {APP}?sslrootcert={roots}"
    assert (await through_crossdock(fill_in(row, tls_relay.port))).session is None
    row += "&sslcert={home}/client.pem&sslkey={home}/client.key"
    assert (await through_crossdock(fill_in(row, tls_relay.port))).session


async def test_the_systems_roots_verify_the_server(tls_relay, fill_in):
    url = fill_in(f"SSL_CERT_FILE={{home}}/stranger.pem {APP}?sslrootcert=system", tls_relay.port)
    assert_refused(await through_crossdock(url), "certificate verify failed")


async def test_tls_can_start_with_no_request_for_it(tls_relay, fill_in, server_with_passwords):
    """PostgreSQL 17 takes this, so a relay that speaks only TLS stands in for it."""
    relay = DatabaseRelay(server_with_passwords)
    relay.tls = tls_relay.context
    async with relay:
        ours = await through_crossdock(fill_in(f"{VERIFIED}&sslnegotiation=direct", relay.port))
    assert ours.session, ours.message
