"""Splits a libpq URL into its options, by libpq's rules and not the web's.

The two differ: a password may hold `?` and `#`, `+` is not a space, there may be several hosts,
and the query overrides what comes before it. No message here quotes a value.
"""

import re
from urllib.parse import unquote_to_bytes

from domain.formats.database_url.options import OPTION_NAMES, BadDatabaseUrl, check_options

_PARTS = re.compile(
    r"postgres(?:ql)?://"
    r"(?:(?P<credentials>[^@/]*)@)?"
    r"(?P<servers>[^/?]*)"
    r"(?:/(?P<dbname>[^?]*))?"
    r"(?:\?(?P<query>.*))?",
    re.DOTALL,
)
_SERVER = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>(?!\[)[^:]*))(?::(?P<port>.*))?", re.DOTALL)
_BAD_ESCAPE = re.compile(r"%(?![0-9A-Fa-f]{2})")
_SETTING_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.]*")

ESCAPING_ADVICE = "In a user name, password or option, write @ as %40, / as %2F and % as %25"


def parse_url(url: str) -> dict[str, str]:
    """Return the options that the URL states, under libpq's names, or raise BadDatabaseUrl."""
    parts = _split(url)
    try:
        # A second `@` with a host and a path after it can only be the true end of the password.
        if "@" in parts["servers"] or re.search(r"@.*[/:]", parts["dbname"]):
            raise BadDatabaseUrl(f"has an @ after the host begins. {ESCAPING_ADVICE}")
        options = _options_before_query(parts) | _options_in_query(parts["query"])
        check_options(options)
    except BadDatabaseUrl:
        if password_may_be_misread(url):
            # Even the name of an option could be a piece of the password.
            raise BadDatabaseUrl(f"cannot be read. {ESCAPING_ADVICE}") from None
        raise
    return options


def password_may_be_misread(url: str) -> bool:
    """Whether an unescaped `@` or `/` may have turned part of a password into something else.

    Such a URL can be valid, as `?user=me@example` is, but no message may quote any of it.
    """
    parts = _split(url)
    has_later_at_sign = "@" in parts["servers"] + parts["dbname"] + parts["query"]
    before_last_at_sign = url.partition("://")[2].rpartition("@")[0]
    # In `host?password=a@b`, which has no path, libpq takes `b` for the host.
    return (has_later_at_sign and ":" in before_last_at_sign) or "password=" in parts["credentials"]


def with_option(url: str, option: str) -> str:
    """Append `option`, written as `name=value`, to the URL's query."""
    query = _split(url)["query"]
    url = url.strip("\r\n")
    if query:
        return f"{url.removesuffix('&')}&{option}"
    return f"{url.removesuffix('?')}?{option}"


def _split(url: str) -> dict[str, str]:
    # A URL that comes from a mounted secret or a YAML block often ends with a line break.
    match = _PARTS.fullmatch(url.strip("\r\n"))
    if not match:
        raise BadDatabaseUrl("must look like postgresql://user:password@host:5432/database")
    return match.groupdict(default="")


def _options_before_query(parts: dict[str, str]) -> dict[str, str]:
    user, _, password = parts["credentials"].partition(":")
    hosts, ports = [], []
    for text in parts["servers"].split(","):
        server = _SERVER.fullmatch(text)
        if not server:
            raise BadDatabaseUrl("host has a broken IPv6 address. Write it like [::1]:5432")
        hosts.append(server["ipv6"] or server["name"])
        ports.append(server["port"] or "")
    stated = {
        "user": user,
        "password": password,
        "host": ",".join(hosts),
        "port": ",".join(ports),
        "dbname": parts["dbname"],
    }
    # An empty part is left out, so that the environment can supply it.
    return {name: _decode(text, name) for name, text in stated.items() if text}


def _options_in_query(query: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for pair in query.removesuffix("&").split("&") if query else []:
        encoded_name, equals_sign, encoded_value = pair.partition("=")
        if not equals_sign:
            raise BadDatabaseUrl(
                "has an option with no value. Write name=value, and & in a value as %26"
            )
        name = _decode(encoded_name, "the name of an option")
        if name not in OPTION_NAMES and name not in ("ssl", "requiressl"):
            follows_password = "password" in options or "sslpassword" in options
            raise _unknown_option(name, follows_password)
        if "=" in encoded_value:
            raise BadDatabaseUrl(f"{name} has a second =. Write = in a value as %3D")
        value = _decode(encoded_value, name)
        if name == "ssl":
            if value != "true":
                raise BadDatabaseUrl("ssl can only be true. Use sslmode for anything else")
            name, value = "sslmode", "require"
        elif name == "requiressl":
            name, value = "sslmode", "require" if value.startswith("1") else "prefer"
        options[name] = value
    return options


def _unknown_option(name: str, follows_password: bool) -> BadDatabaseUrl:
    if follows_password:
        # With an unescaped `&`, the name would be the rest of the password.
        return BadDatabaseUrl(
            "has an unknown option after the password. Write & in a password as %26, or put the "
            "password last to see the option's name"
        )
    if not _SETTING_NAME.fullmatch(name):
        return BadDatabaseUrl("has an option whose name is not a word. Write name=value&name=value")
    if name == "database":
        return BadDatabaseUrl("database is not a libpq option. Write dbname")
    return BadDatabaseUrl(
        f"{name} is not a libpq option. If it is a server setting, write "
        f"options=-c%20{name}%3DVALUE"
    )


def _decode(text: str, name: str) -> str:
    if _BAD_ESCAPE.search(text):
        raise BadDatabaseUrl(f"{name} has a % that starts no escape. Write % as %25")
    try:
        decoded = unquote_to_bytes(text).decode()
    except UnicodeError:
        raise BadDatabaseUrl(f"{name} is not UTF-8 once unescaped. Write % as %25") from None
    if "\0" in decoded:
        raise BadDatabaseUrl(f"{name} has %00, which PostgreSQL cannot take. Write % as %25")
    return decoded
