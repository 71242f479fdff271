"""Finds the address to which an operation's path is added."""

import re
from urllib.parse import quote

from crossdock.source_import.files import as_list, as_mapping
from crossdock.source_import.names import one_line
from crossdock.source_import.operations import Operation
from domain.errors import SetupError

VARIABLE = re.compile(r"\{([^{}]*)\}")
_ADDRESS = re.compile(r"(?P<origin>https?://[^/?#]+)(?P<path>[^?#]*)(?P<query>\?[^#]*)?", re.I)


def url_text(text: str) -> str:
    """Part of a URL from the document, in which no brace is left to start a placeholder."""
    return quote(text, safe="%/:?[]@!$&'()*+,;=", errors="replace")


def base_url(operation: Operation, given: str | None, notes: list[str]) -> tuple[str, str]:
    """The base with no closing slash, and its query. `given` is the value of --url."""
    servers = _swagger_servers(operation) if operation.document.is_swagger else _servers(operation)
    if given is not None:
        return _given_base(given, servers[0] if servers else "", notes)
    for server in servers:
        if "{" not in server and (address := _ADDRESS.match(url_text(server))):
            if len(servers) > 1:
                notes.append(f"The document names {len(servers)} servers. --url picks another.")
            return _split(address)
    named = f"gives only {one_line(servers[0])!r} as its" if any(servers) else "names no"
    raise SetupError(f"The document {named} server. Add --url, such as https://api.example.com.")


def _given_base(given: str, server: str, notes: list[str]) -> tuple[str, str]:
    address = _ADDRESS.match(given)
    if address is None:
        raise SetupError("--url must be an http:// or https:// address")
    base, query = _split(address)
    if address["path"].strip("/"):
        return base, query
    if absolute := _ADDRESS.match(server):
        if absolute["path"].strip("/"):
            notes.append(f"--url also replaced the path of the document's server, {server}")
        return base, query
    # A relative server is a path on whichever host serves the API.
    path = server.removeprefix(".").strip("/")
    is_path = path and (server.startswith(("/", "./")) or not re.match(r"[^/]*[.:{]", path))
    return (f"{base}/{url_text(path)}" if is_path else base), query


def _split(address: re.Match[str]) -> tuple[str, str]:
    return address["origin"] + address["path"].rstrip("/"), (address["query"] or "")[1:]


def _swagger_servers(operation: Operation) -> list[str]:
    root = operation.document.root
    path = "/" + str(root.get("basePath") or "").lstrip("/")
    if not root.get("host"):
        return [path]
    schemes = as_list(operation.inherited("schemes"))
    scheme = "http" if "http" in schemes and "https" not in schemes else "https"
    host = str(root["host"]).rstrip("/")
    return [f"{host}{path}" if "://" in host else f"{scheme}://{host}{path}"]


def _servers(operation: Operation) -> list[str]:
    levels = (operation.details, operation.path_item, operation.document.root)
    servers = next(filter(None, (as_list(level.get("servers")) for level in levels)), [])
    urls = []
    for server in map(as_mapping, servers):
        url = str(server.get("url") or "").strip()
        for name, variable in as_mapping(server.get("variables")).items():
            choices = [
                as_mapping(variable).get("default"),
                *as_list(as_mapping(variable).get("enum")),
            ]
            if (value := next((each for each in choices if each is not None), None)) is not None:
                url = url.replace(f"{{{name}}}", str(value))
        urls.append(f"https:{url}" if url.startswith("//") else url)
    # Some documents list an address twice, and the one without TLS first.
    return [url for url in urls if not (url.startswith("http:") and f"https:{url[5:]}" in urls)]
