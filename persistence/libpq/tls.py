"""Turns libpq's TLS options into what asyncpg needs for one server."""

import ssl
from collections.abc import Mapping
from pathlib import Path

from domain.formats.database_url.options import BadDatabaseUrl, tls_version
from persistence.libpq.defaults import in_home_folder
from persistence.libpq.servers import Server

_FILES = ("sslrootcert", "sslcrl", "sslcert", "sslkey")
_VERSIONS = ("ssl_min_protocol_version", "ssl_max_protocol_version")


def tls_options(server: Server, options: Mapping[str, str]) -> dict[str, str]:
    """The TLS options that apply to this server, spelled as asyncpg reads them from a URL."""
    mode = options["sslmode"]
    if options.get("channel_binding") == "require":
        if server.is_unix_socket:
            raise BadDatabaseUrl("channel_binding=require needs TLS, so it needs a TCP host")
        if mode in ("allow", "prefer"):
            mode = "require"
    if mode == "disable" or server.is_unix_socket:
        return {"sslmode": "disable", "sslnegotiation": "postgres"}

    chosen = {"sslmode": mode, "sslnegotiation": options["sslnegotiation"]}
    # The two weak modes do not verify the server, so they need only the client's own files.
    for name in ("sslcert", "sslkey") if mode in ("allow", "prefer") else _FILES:
        if path := options.get(name):
            if (name, path) != ("sslrootcert", "system") and not Path(path).is_file():
                raise BadDatabaseUrl(f"{name} names a file that does not exist. Correct its path")
            chosen[name] = path
    has_roots = "sslrootcert" in chosen or in_home_folder(".postgresql/root.crt").is_file()
    if mode.startswith("verify-") and not has_roots:
        raise BadDatabaseUrl(
            f"sslmode={mode} needs sslrootcert. Name the authority's file, or write "
            "sslmode=verify-full&sslrootcert=system"
        )
    for name in _VERSIONS:
        if version := tls_version(options, name):
            chosen[name] = version
    if options.get("sslpassword"):
        chosen["sslpassword"] = options["sslpassword"]
    return chosen


def context_with_system_roots(tls: Mapping[str, str]) -> ssl.SSLContext:
    """For `sslrootcert=system`, which asyncpg would take for the name of a file."""
    context = ssl.create_default_context()
    context.set_alpn_protocols(["postgresql"])
    if revoked := _file_or_default(tls, "sslcrl", "root.crl"):
        context.load_verify_locations(revoked)
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_CHAIN
    if certificate := _file_or_default(tls, "sslcert", "postgresql.crt"):
        key = _file_or_default(tls, "sslkey", "postgresql.key")
        context.load_cert_chain(certificate, key, tls.get("sslpassword", ""))
    if oldest := tls.get("ssl_min_protocol_version"):
        context.minimum_version = ssl.TLSVersion[oldest.replace(".", "_")]
    if newest := tls.get("ssl_max_protocol_version"):
        context.maximum_version = ssl.TLSVersion[newest.replace(".", "_")]
    return context


def _file_or_default(tls: Mapping[str, str], name: str, default_name: str) -> Path | None:
    path = Path(tls.get(name) or in_home_folder(f".postgresql/{default_name}"))
    return path if path.is_file() else None
