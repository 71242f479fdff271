"""Opens connections from libpq URLs, and words their failures without secrets or values."""

from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import asyncpg

from domain.errors import DataRefused, Unavailable

CONNECT_TIMEOUT_SECONDS = 5.0

# asyncpg would send these on to the server as settings, which refuses them.
_CLIENT_ONLY = frozenset(
    {
        "channel_binding",
        "connect_timeout",
        "fallback_application_name",
        "gssencmode",
        "keepalives",
        "keepalives_count",
        "keepalives_idle",
        "keepalives_interval",
        "pgbouncer",
        "sslcompression",
        "sslsni",
        "tcp_user_timeout",
    }
)

DRIVER_ERRORS = (
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    OSError,
)

# SQLSTATE classes: connection, login, no such database, rollback, resources, operator, system.
_PASSING = ("08", "28", "3D", "40", "53", "57", "58", "25006", "25P03", "55P03")
_BAD_VALUES = ("22", "23", "54")


class QueryFailed(Exception):
    """A statement is wrong for this database. The message holds no bound value."""

    def __init__(self, message: str, sqlstate: str) -> None:
        super().__init__(message)
        self.sqlstate = sqlstate


def connect_options(url: str) -> dict[str, Any]:
    address, _, query = url.partition("?")
    parameters = dict(parse_qsl(query))
    timeout = float(parameters.get("connect_timeout") or 0) or CONNECT_TIMEOUT_SECONDS
    kept = {name: value for name, value in parameters.items() if name not in _CLIENT_ONLY}
    options: dict[str, Any] = {"timeout": timeout}
    if parameters.get("pgbouncer") == "true":
        options["statement_cache_size"] = 0  # the next statement may reach another server session
    if kept.get("sslrootcert") == "system":
        del kept["sslrootcert"]
        kept.pop("sslmode", None)
        options["ssl"] = True  # the system's roots, with the host name verified
    kept.setdefault("application_name", "crossdock")
    return {"dsn": f"{address}?{urlencode(kept, quote_via=quote)}", **options}


def location(url: str) -> str:
    """Host, port and database, for messages."""
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2] or dict(parse_qsl(parts.query)).get("host", "")
    return f"{host}{parts.path}"


def translate(error: Exception, time_limit: str) -> Exception:
    """PostgreSQL quotes the offending value in data errors, so those keep only their kind."""
    kind, state = type(error).__name__, getattr(error, "sqlstate", None) or ""
    if isinstance(error, TimeoutError):
        return Unavailable(f"The database did not answer in time ({time_limit})")
    if state.startswith(_BAD_VALUES) or isinstance(error, ValueError):
        where = getattr(error, "constraint_name", None)
        return DataRefused(f"{kind} on {where}" if where else kind)
    if not state or state.startswith(_PASSING):
        return Unavailable(f"The database is unavailable ({kind})")
    return QueryFailed(f"{kind}: {error.args[0]}", state)
