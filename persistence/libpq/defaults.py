"""Completes a URL's options from the service file, the PG* variables and the defaults."""

import getpass
import os
from pathlib import Path

from domain.formats.database_url.options import OPTION_NAMES, BadDatabaseUrl, check_options
from domain.formats.database_url.syntax import parse_url

# PGCLIENTENCODING is absent on purpose. It describes a terminal, and our text is always Unicode.
_VARIABLES = {
    "application_name": "PGAPPNAME",
    "channel_binding": "PGCHANNELBINDING",
    "connect_timeout": "PGCONNECT_TIMEOUT",
    "dbname": "PGDATABASE",
    "gssdelegation": "PGGSSDELEGATION",
    "gssencmode": "PGGSSENCMODE",
    "gsslib": "PGGSSLIB",
    "host": "PGHOST",
    "hostaddr": "PGHOSTADDR",
    "krbsrvname": "PGKRBSRVNAME",
    "load_balance_hosts": "PGLOADBALANCEHOSTS",
    "max_protocol_version": "PGMAXPROTOCOLVERSION",
    "min_protocol_version": "PGMINPROTOCOLVERSION",
    "options": "PGOPTIONS",
    "passfile": "PGPASSFILE",
    "password": "PGPASSWORD",
    "port": "PGPORT",
    "require_auth": "PGREQUIREAUTH",
    "requirepeer": "PGREQUIREPEER",
    "service": "PGSERVICE",
    "ssl_max_protocol_version": "PGSSLMAXPROTOCOLVERSION",
    "ssl_min_protocol_version": "PGSSLMINPROTOCOLVERSION",
    "sslcert": "PGSSLCERT",
    "sslcertmode": "PGSSLCERTMODE",
    "sslcrl": "PGSSLCRL",
    "sslcrldir": "PGSSLCRLDIR",
    "sslkey": "PGSSLKEY",
    "sslmode": "PGSSLMODE",
    "sslnegotiation": "PGSSLNEGOTIATION",
    "sslrootcert": "PGSSLROOTCERT",
    "sslsni": "PGSSLSNI",
    "target_session_attrs": "PGTARGETSESSIONATTRS",
    "user": "PGUSER",
}
# These have no option of their own. Their values go to the server as settings of these names.
SESSION_VARIABLES = {"datestyle": "PGDATESTYLE", "timezone": "PGTZ", "geqo": "PGGEQO"}
_DEFAULTS = {
    "connect_timeout": "5",
    "fallback_application_name": "crossdock",
    "ssl_min_protocol_version": "TLSv1.2",
    "sslnegotiation": "postgres",
    "target_session_attrs": "any",
}


def complete_options(url: str) -> dict[str, str]:
    """The URL wins over its service, and the service over the environment."""
    stated = parse_url(url)
    variables = {} if stated.get("pg_variables") == "ignore" else _from_environment()
    service = stated.get("service", variables.get("service"))
    options = _DEFAULTS | variables | (_from_service(service) if service else {}) | stated
    options.setdefault(
        "sslmode", "verify-full" if options.get("sslrootcert") == "system" else "prefer"
    )
    options["user"] = options.get("user") or _system_user()
    options["dbname"] = options.get("dbname") or options["user"]
    try:
        check_options(options)
    except BadDatabaseUrl as error:
        raise BadDatabaseUrl(
            f"{error} (look in the PG* environment variables and the service file too)"
        ) from None
    return options


def in_home_folder(name: str) -> Path:
    # Unlike `Path.home`, this does not raise for a container's user that has no home.
    return Path(os.path.expanduser("~"), name)  # noqa: PTH111


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise BadDatabaseUrl("user is missing, and this process has no name. Add one") from None


def _from_environment() -> dict[str, str]:
    options = {name: value for name, key in _VARIABLES.items() if (value := os.environ.get(key))}
    for name, key in SESSION_VARIABLES.items():
        if (value := os.environ.get(key)) and value.lower() != "default":
            options[name] = value
    if os.environ.get("PGREQUIRESSL", "").startswith("1"):
        options.setdefault("sslmode", "require")
    return options


def _from_service(service: str) -> dict[str, str]:
    paths = [Path(os.environ.get("PGSERVICEFILE") or in_home_folder(".pg_service.conf"))]
    if system_folder := os.environ.get("PGSYSCONFDIR"):
        paths.append(Path(system_folder, "pg_service.conf"))
    for path in paths:
        try:
            lines = [line.strip() for line in path.read_text().splitlines()]
        except FileNotFoundError:
            continue
        except (OSError, UnicodeError):
            raise BadDatabaseUrl(f"service needs {path}, which cannot be read as text") from None
        if f"[{service}]" in lines:
            return _service_section(path, lines, start=lines.index(f"[{service}]") + 1)
    raise BadDatabaseUrl(f"service names no section of {paths[0]}. Add it, or set PGSERVICEFILE")


def _service_section(path: Path, lines: list[str], start: int) -> dict[str, str]:
    options: dict[str, str] = {}
    for number, line in enumerate(lines[start:], start + 1):
        if line.startswith("["):
            break
        if not line or line.startswith("#"):
            continue
        name, equals_sign, value = (part.strip() for part in line.partition("="))
        if not equals_sign or name not in OPTION_NAMES or name == "service":
            raise BadDatabaseUrl(f"service has a bad line {number} in {path}. Write option=value")
        options.setdefault(name, value)
    return options
