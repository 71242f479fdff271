"""libpq's connection options: which exist, which values they take, and which we cannot honour."""

import ipaddress
import re
from collections.abc import Mapping


class BadDatabaseUrl(ValueError):
    """A URL cannot be used. The message names the option and the fix, and quotes no value."""


_TLS_VERSIONS = ("TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3")
_TLS_REQUIRED = ("require", "verify-ca", "verify-full")
_LARGEST_INTEGER = 2**31 - 1

_FREE_TEXT = (
    "application_name",
    "dbname",
    "fallback_application_name",
    "krbsrvname",
    "options",
    "passfile",
    "password",
    "service",
    "sslcert",
    "sslcompression",  # No supported server agrees to compress, so every value acts the same.
    "sslcrl",
    "sslkey",
    "sslpassword",
    "sslrootcert",
    "user",
)
_CHOICES = {
    "channel_binding": ("disable", "prefer", "require"),
    "gsslib": ("gssapi", "sspi"),
    "load_balance_hosts": ("disable", "random"),
    # The next two are ours, and libpq does not know them.
    "pg_variables": ("use", "ignore"),
    "pgbouncer": ("true", "false"),
    "sslmode": ("disable", "allow", "prefer", *_TLS_REQUIRED),
    "sslnegotiation": ("postgres", "direct"),
    "target_session_attrs": (
        "any",
        "read-write",
        "read-only",
        "primary",
        "standby",
        "prefer-standby",
    ),
}
# Each with its largest value. The keepalive limits are those of Linux.
_INTEGERS = {
    "connect_timeout": _LARGEST_INTEGER,
    "keepalives": _LARGEST_INTEGER,
    "keepalives_count": 127,
    "keepalives_idle": 32767,
    "keepalives_interval": 32767,
    "tcp_user_timeout": _LARGEST_INTEGER,
}
# The driver lacks these features. Each has the values that ask for nothing that it lacks.
_UNSUPPORTED = {
    "gssdelegation": ("0", ""),
    "gssencmode": ("disable", "prefer"),
    "max_protocol_version": ("3.0",),
    "min_protocol_version": ("3.0",),
    "oauth_client_id": ("",),
    "oauth_client_secret": ("",),
    "oauth_issuer": ("",),
    "oauth_scope": ("",),
    "replication": ("false", "off", "no", "0", ""),
    "require_auth": ("",),
    "requirepeer": ("",),
    "scram_client_key": ("",),
    "scram_server_key": ("",),
    "sslcertmode": ("allow",),
    "sslcrldir": ("",),
    "sslkeylogfile": ("",),
    "sslsni": ("1",),
}
_CHECKED_SEPARATELY = (
    "client_encoding",
    "host",
    "hostaddr",
    "port",
    "ssl_max_protocol_version",
    "ssl_min_protocol_version",
)
OPTION_NAMES = frozenset([*_FREE_TEXT, *_CHOICES, *_INTEGERS, *_UNSUPPORTED, *_CHECKED_SEPARATELY])


def check_options(options: Mapping[str, str]) -> None:
    """Raise BadDatabaseUrl for a bad value, or for two options that contradict each other.

    An absent option is never a fault, because the environment may still supply it.
    """
    for name, value in options.items():
        _check_value(name, value)
    _check_servers(options)
    _check_tls(options)


def listed(options: Mapping[str, str], name: str) -> list[str]:
    """The entries of `host`, `hostaddr` or `port`. An empty entry stands for the default."""
    return options[name].split(",") if options.get(name) else []


def tls_version(options: Mapping[str, str], name: str) -> str | None:
    """The option's TLS version in its usual spelling, since libpq takes it in any case."""
    if not options.get(name):
        return None
    for version in _TLS_VERSIONS:
        if version.lower() == options[name].lower():
            return version
    raise BadDatabaseUrl(f"{name} must be one of {', '.join(_TLS_VERSIONS)}")


def _check_value(name: str, value: str) -> None:
    if name in _CHOICES and value not in _CHOICES[name]:
        raise BadDatabaseUrl(f"{name} must be one of {', '.join(_CHOICES[name])}")
    if name in _INTEGERS and not _is_integer(value, -_LARGEST_INTEGER, _INTEGERS[name]):
        raise BadDatabaseUrl(f"{name} must be a whole number, at most {_INTEGERS[name]}")
    if name in _UNSUPPORTED and value not in _UNSUPPORTED[name]:
        harmless = _UNSUPPORTED[name][0]
        fix = f"Remove it, or set it to {harmless}" if harmless else "Remove it"
        raise BadDatabaseUrl(f"{name} asks for something that Crossdock cannot do. {fix}")
    if name == "client_encoding":
        encoding = re.sub(r"[^a-z0-9]", "", value.lower())
        if encoding not in ("utf8", "unicode", "auto", ""):
            raise BadDatabaseUrl("client_encoding can only be UTF8. The server converts to it")


def _is_integer(text: str, smallest: int, largest: int) -> bool:
    is_digits = re.fullmatch(r"\s*[+-]?\d{1,20}\s*", text, re.ASCII)
    return bool(is_digits) and smallest <= int(text) <= largest


def _check_servers(options: Mapping[str, str]) -> None:
    hosts, addresses, ports = (listed(options, name) for name in ("host", "hostaddr", "port"))
    if not all(_is_integer(port, 1, 65535) for port in ports if port):
        raise BadDatabaseUrl(
            "port must be a number from 1 to 65535. In YAML, put quotes around a URL with a #"
        )
    if any(host.startswith("@") for host in hosts):
        raise BadDatabaseUrl("host cannot be an abstract socket. Name the socket's folder")
    for address in filter(None, addresses):
        try:
            ipaddress.ip_address(address)
        except ValueError:
            raise BadDatabaseUrl("hostaddr must be an IP address. Put a name in host") from None
    if hosts and addresses and len(hosts) != len(addresses):
        raise BadDatabaseUrl("hostaddr must have one entry for each host")
    if (hosts or addresses) and len(ports) not in (0, 1, len(hosts or addresses)):
        raise BadDatabaseUrl("port must have one entry, or one for each host")


def _check_tls(options: Mapping[str, str]) -> None:
    oldest = tls_version(options, "ssl_min_protocol_version")
    newest = tls_version(options, "ssl_max_protocol_version")
    if oldest and newest and _TLS_VERSIONS.index(oldest) > _TLS_VERSIONS.index(newest):
        raise BadDatabaseUrl("ssl_max_protocol_version must not be below ssl_min_protocol_version")
    mode = options.get("sslmode")
    if mode is None:
        return
    if options.get("channel_binding") == "require" and mode == "disable":
        raise BadDatabaseUrl(
            "channel_binding=require needs TLS, which sslmode=disable turns off. Remove one of them"
        )
    if options.get("sslrootcert") == "system" and mode != "verify-full":
        raise BadDatabaseUrl("sslrootcert=system needs sslmode=verify-full")
    if options.get("sslnegotiation") == "direct" and mode not in _TLS_REQUIRED:
        raise BadDatabaseUrl("sslnegotiation=direct needs sslmode=require or stronger")
    if mode == "verify-full" and options.get("hostaddr"):
        # The driver checks the certificate against whatever it dials, which would be the address.
        raise BadDatabaseUrl("hostaddr cannot be used with sslmode=verify-full. Remove hostaddr")
