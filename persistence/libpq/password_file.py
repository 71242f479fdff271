"""Finds a server's password. The file is read for each connection, so it can be rotated."""

import re
import stat
from collections.abc import Mapping
from pathlib import Path

import structlog

from persistence.libpq.defaults import in_home_folder
from persistence.libpq.servers import Server

log = structlog.get_logger()

# A line is host:port:database:user:password, and a backslash escapes the character after it.
_FIELD = r"((?:\\.|[^:\\])*)"
_LINE = re.compile(":".join([_FIELD] * 5))


def password_for(server: Server, options: Mapping[str, str]) -> str:
    """The stated password, or else the password file's first match, or else an empty one."""
    if options.get("password"):
        return options["password"]
    hosts = {server.name, "localhost"} if server.is_unix_socket else {server.name}
    wanted = (hosts, {str(server.port)}, {options["dbname"]}, {options["user"]})
    for line in _read_lines(Path(options.get("passfile") or in_home_folder(".pgpass"))):
        if entry := _LINE.match(line):
            *patterns, password = entry.groups()
            pairs = zip(patterns, wanted, strict=True)
            if all(pattern == "*" or _unescape(pattern) in values for pattern, values in pairs):
                return _unescape(password)
    return ""


def _read_lines(path: Path) -> list[str]:
    try:
        if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            log.warning(
                "database.password_file_ignored",
                path=str(path),
                message="Other users have access to the file. Run chmod 600 on it.",
            )
            return []
        return path.read_text(errors="replace").split("\n")
    except OSError:
        return []  # As in libpq, the server may not ask for a password at all.


def _unescape(field: str) -> str:
    return re.sub(r"\\(.)", r"\1", field)
