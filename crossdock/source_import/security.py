"""Turns an operation's security schemes into lines for the user to fill in."""

import json
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urljoin

from crossdock.source_import.document import BrokenReference
from crossdock.source_import.files import as_list, as_mapping
from crossdock.source_import.names import one_line
from crossdock.source_import.operations import Operation

_TOKEN_FILE = "auth: {tokenFile: FILL_IN}"


@dataclass
class Credentials:
    """What the provider asks for. `headers` and `settings` are YAML lines, shown as comments."""

    headers: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)
    # The place and the lower-case name of each key, which must not become a caller's parameter.
    keys: set[tuple[str, str]] = field(default_factory=set)


def find_credentials(operation: Operation, base: str, notes: list[str]) -> Credentials:
    root = operation.document.root
    schemes = as_mapping(
        root.get("securityDefinitions") or as_mapping(root.get("components")).get("securitySchemes")
    )
    requirements = operation.inherited("security")
    if requirements is None:
        # Many documents define a scheme and never say where it applies.
        requirements = [{name: []} for name in schemes]
    choices = [choice for choice in map(as_mapping, as_list(requirements)) if choice]
    if choices[1:]:
        others = ", ".join(" with ".join(choice) for choice in choices[1:])
        notes.append(f"The provider also takes other credentials than those shown: {others}.")
    credentials = Credentials()
    for name, scopes in choices[0].items() if choices else ():
        try:
            scheme = operation.document.resolve(schemes.get(name))
        except BrokenReference:
            scheme = {}
        if str(scheme.get("type")).lower() == "apikey":
            _add_key(credentials, str(scheme.get("in")), str(scheme.get("name")), notes)
        elif line := _setting(scheme, as_list(scopes), base):
            credentials.settings.append(line)
        else:
            notes.append(f"The provider asks for {name}, which no setting here provides.")
    has_login = ("header", "authorization") in credentials.keys or any(
        line.startswith("auth:") for line in credentials.settings
    )
    for each in operation.parameters():
        is_login = (each["in"], each["name"].lower()) == ("header", "authorization")
        if is_login and not has_login:
            _add_key(credentials, "header", "Authorization", notes)
    return credentials


def _add_key(credentials: Credentials, place: str, name: str, notes: list[str]) -> None:
    credentials.keys.add((place, name.lower()))
    if place == "query":
        notes.append(f"The provider asks for a key. Add {name}=FILL_IN to the query of url.")
    elif place == "cookie":
        credentials.headers.append(f"Cookie: {_quoted(f'{name}=FILL_IN')}")
    else:
        credentials.headers.append(f"{_quoted(name)}: FILL_IN")


def _setting(scheme: dict[str, Any], scopes: list[Any], base: str) -> str | None:
    kind = str(scheme.get("scheme") if scheme.get("type") == "http" else scheme.get("type")).lower()
    if kind == "basic":
        return "auth: {basic: {username: FILL_IN, password: FILL_IN}}"
    if kind == "mutualtls":
        return "tls: {certFile: FILL_IN, keyFile: FILL_IN}"
    flow = as_mapping(as_mapping(scheme.get("flows")).get("clientCredentials"))
    if token_url := (scheme if scheme.get("flow") == "application" else flow).get("tokenUrl"):
        try:
            token_url = urljoin(f"{base}/", str(token_url))
        except ValueError:
            token_url = "FILL_IN"
        scope = f", scope: {_quoted(' '.join(map(str, scopes)))}" if scopes else ""
        client = f"tokenUrl: {_quoted(token_url)}, clientId: FILL_IN, clientSecret: FILL_IN"
        return f"auth: {{oauth2: {{{client}{scope}}}}}"
    return _TOKEN_FILE if kind in ("bearer", "oauth2", "openidconnect") else None


def _quoted(text: str) -> str:
    return json.dumps(one_line(text, 2000), ensure_ascii=False)
