"""Opens connections from libpq URLs, and describes their failures without secrets or values."""

import functools
import math
import random
import socket
import ssl
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlencode

import asyncpg
import structlog

from domain.errors import DataRefused, NoConnectionFree, Unavailable
from domain.formats.database_url.options import BadDatabaseUrl
from domain.formats.database_url.syntax import ESCAPING_ADVICE, password_may_be_misread
from persistence.libpq.defaults import SESSION_VARIABLES, complete_options
from persistence.libpq.keepalives import DriverConnection, KeepaliveConnection
from persistence.libpq.password_file import password_for
from persistence.libpq.servers import Server, list_servers
from persistence.libpq.tls import context_with_system_roots, tls_options

log = structlog.get_logger()

DRIVER_ERRORS = (
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    OSError,
)

# After one of these errors the next host is tried. Any other, such as a wrong password,
# ends the attempt.
_HOST_IS_UNUSABLE = (
    OSError,
    asyncpg.CannotConnectNowError,
    asyncpg.ConnectionDoesNotExistError,
    asyncpg.TargetServerAttributeNotMatched,
)
# The first row that matches an error gives its fix.
_FIXES: tuple[tuple[type[BaseException], str], ...] = (
    (asyncpg.InvalidPasswordError, "Check the user and the password"),
    (asyncpg.InvalidAuthorizationSpecificationError, "Check the user, and pg_hba.conf"),
    (asyncpg.InvalidCatalogNameError, "Create the database, or correct its name in the URL"),
    (asyncpg.InsufficientPrivilegeError, "Grant that right to the URL's user"),
    (asyncpg.TooManyConnectionsError, "Raise max_connections, or lower database.poolSize"),
    (asyncpg.ReadOnlySQLTransactionError, "Name a server that accepts writes"),
    (asyncpg.TargetServerAttributeNotMatched, "Add such a host, or change the option"),
    (ssl.SSLError, "Check sslmode, the host name and the certificate files"),
    (socket.gaierror, "Check the host name"),
    (TimeoutError, "Check the host, the port and any firewall, or raise connect_timeout"),
    (BaseException, "Check the URL and its options, and that the server is up"),
)
_CACHED_STATEMENTS = 100

# These SQLSTATEs may pass with time. The classes are connection, login, no such database,
# rollback, resources, operator and system. The full codes are a read-only server, an idle
# transaction that was ended, and a lock that was not available.
_TEMPORARY_STATES = ("08", "28", "3D", "40", "53", "57", "58", "25006", "25P03", "55P03")
# These classes blame a value: bad data, a broken constraint, and an exceeded limit.
_BAD_VALUE_STATES = ("22", "23", "54")


class QueryFailed(Exception):
    """A statement is wrong for this database. The message holds no bound value."""

    def __init__(self, message: str, sqlstate: str) -> None:
        super().__init__(message)
        self.sqlstate = sqlstate


class CannotConnect(ConnectionError):
    """No connection was opened. Its text is only the kind of the last error, so it is safe to log.

    `failures` has an error for each server that was tried, or one for None if the fault lies in
    the options. `connection_problem` turns them into a message.
    """

    def __init__(self, failures: Mapping[Server | None, Exception]) -> None:
        self.failures = failures
        self.last_failure = list(failures.values())[-1]
        super().__init__(type(self.last_failure).__name__)


async def connect(url: str, *, statement_seconds: float | None = None) -> DriverConnection:
    """Open a connection as libpq would, or raise CannotConnect, which is in DRIVER_ERRORS."""
    try:
        options = complete_options(url)
        servers = list_servers(options)
    except BadDatabaseUrl as error:
        raise CannotConnect({None: error}) from None
    if options.get("load_balance_hosts") == "random":
        random.shuffle(servers)
    wanted = options["target_session_attrs"]
    kinds = ["standby", "any"] if wanted == "prefer-standby" else [wanted]

    failures: dict[Server | None, Exception] = {}
    for server, kind in [(server, kind) for kind in kinds for server in servers]:
        try:
            connection = await _connect_to(server, kind, options, statement_seconds)
        except (*DRIVER_ERRORS, ValueError) as error:
            failures.pop(server, None)  # The newest failure goes last, because it gives the fix.
            failures[server] = error
            if not isinstance(error, _HOST_IS_UNUSABLE):
                break
        else:
            if options.get("channel_binding") == "require":
                _warn_once_of_no_channel_binding(location(url), options["sslmode"])
            return connection
    raise CannotConnect(failures)


async def _connect_to(
    server: Server, kind: str, options: Mapping[str, str], statement_seconds: float | None
) -> DriverConnection:
    tls = tls_options(server, options)
    # asyncpg takes some options only in a URL, so we write it one that has nothing else.
    passed_on = {name: options[name] for name in ("krbsrvname", "gsslib") if name in options}
    query = urlencode({**tls, **passed_on, "target_session_attrs": kind})
    timeout = int(options["connect_timeout"])
    connection = await asyncpg.connect(
        f"postgresql://?{query}",
        host=server.address,
        port=server.port,
        user=options["user"],
        password=password_for(server, options),
        database=options["dbname"],
        ssl=context_with_system_roots(tls) if tls.get("sslrootcert") == "system" else None,
        server_settings=_server_settings(options),
        timeout=timeout if timeout > 0 else math.inf,
        command_timeout=statement_seconds,
        # Behind a pooler, the next statement may reach another server session.
        statement_cache_size=0 if options.get("pgbouncer") == "true" else _CACHED_STATEMENTS,
        connection_class=KeepaliveConnection,
    )
    try:
        if not server.is_unix_socket:
            connection.apply_keepalives(options)
    except BaseException:
        connection.terminate()
        raise
    return connection


def _server_settings(options: Mapping[str, str]) -> dict[str, str]:
    settings = {
        "application_name": options.get("application_name", options["fallback_application_name"]),
        **{name: options.get(name, "") for name in ("options", *SESSION_VARIABLES)},
    }
    return {name: value for name, value in settings.items() if value}


@functools.cache
def _warn_once_of_no_channel_binding(database: str, sslmode: str) -> None:
    """asyncpg's SCRAM always declares that it cannot bind, and offers no way to replace it."""
    advice = "" if sslmode == "verify-full" else " Set it."
    log.warning(
        "database.channel_binding_not_done",
        database=database,
        message="channel_binding=require makes TLS mandatory, but the login is not bound to it. "
        f"sslmode=verify-full is what protects against a false server.{advice}",
    )


def location(url: str) -> str:
    """Hosts, ports and database, for messages. It never holds a piece of the password."""
    with suppress(BadDatabaseUrl):
        if not password_may_be_misread(url):
            options = complete_options(url)
            place = f"{','.join(map(str, list_servers(options)))}/{options['dbname']}"
            return " ".join(place.splitlines())
    return "the URL's address"


def connection_problem(url: str, error: BaseException) -> str:
    """One line with the cause and the fix of a failure to use `url`, and no password."""
    failures = error.failures if isinstance(error, CannotConnect) else {None: error}
    last_error = list(failures.values())[-1]
    start = f"Cannot use the database at {location(url)}"
    if isinstance(last_error, BadDatabaseUrl):
        return f"{start}: {last_error}."
    fix = next(fix for kind, fix in _FIXES if isinstance(last_error, kind))
    if password_may_be_misread(url):
        # The server's and the system's own words would quote the host or the database.
        return f"{start}: {type(last_error).__name__}. {fix}. {ESCAPING_ADVICE}."
    if len(failures) == 1:
        return f"{start}: {_reason(last_error)}. {fix}."
    reasons = "; ".join(f"{server}: {_reason(each)}" for server, each in failures.items())
    return f"{start}: {reasons}. {fix}."


def _reason(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, asyncpg.TargetServerAttributeNotMatched):
        return "not the kind of server that target_session_attrs asks for"
    return str(error).partition("\n")[0].rstrip(".") or type(error).__name__


def translate_error(error: Exception, *, timeout_setting: str) -> Exception:
    """Turn a driver's error into one of ours, whose message holds no bound value.

    PostgreSQL quotes the offending value in data errors, so those keep only their kind.
    """
    kind = type(error).__name__
    state = getattr(error, "sqlstate", None) or ""
    if isinstance(error, CannotConnect):
        is_full = isinstance(error.last_failure, asyncpg.TooManyConnectionsError)
        return (NoConnectionFree if is_full else Unavailable)(
            f"The database is unavailable ({error})"
        )
    if isinstance(error, TimeoutError):
        return Unavailable(f"The database did not answer in time ({timeout_setting})")
    if state.startswith(_BAD_VALUE_STATES) or isinstance(error, ValueError):
        constraint = getattr(error, "constraint_name", None)
        return DataRefused(f"{kind} on {constraint}" if constraint else kind)
    if not state or state.startswith(_TEMPORARY_STATES):
        return Unavailable(f"The database is unavailable ({kind})")
    return QueryFailed(f"{kind}: {error.args[0]}", state)
