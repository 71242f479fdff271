"""Lists a document's operations, and finds the one that the user names."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from crossdock.source_import.document import BrokenReference, Document
from crossdock.source_import.files import as_list, as_mapping
from crossdock.source_import.names import one_line
from domain.errors import SetupError

_METHODS = ("get", "post", "put", "patch", "delete", "head", "options", "trace", "query")


@dataclass(frozen=True)
class Operation:
    """One method of one path. `path_item` holds what the path's methods share."""

    document: Document
    method: str
    path: str
    details: dict[str, Any]
    path_item: dict[str, Any]

    @property
    def id(self) -> str:
        return str(self.details.get("operationId") or "")

    @property
    def route(self) -> str:
        return f"{self.method} {self.path}"

    @property
    def summary(self) -> str:
        return one_line(self.details.get("summary") or "", 80)

    @property
    def can_be_fetched(self) -> bool:
        return self.method in ("GET", "POST")

    def inherited(self, key: str) -> Any:
        """The operation's own value, or else its path's, or else the document's."""
        levels = (self.details, self.path_item, self.document.root)
        return next((level[key] for level in levels if level.get(key) is not None), None)

    def parameters(self) -> list[dict[str, Any]]:
        """The path's and the operation's. One of the latter replaces its namesake."""
        by_place = {}
        for level in (self.path_item, self.details):
            for parameter in map(self.document.resolve, as_list(level.get("parameters"))):
                place, name = str(parameter.get("in")), str(parameter.get("name", ""))
                key = (place, name.lower() if place == "header" else name)
                by_place[key] = {**parameter, "in": place, "name": name}
        return list(by_place.values())


class Operations:
    """`unread` says why any path's operations are missing from `all`."""

    def __init__(self, document: Document) -> None:
        self.all: list[Operation] = []
        self.unread: list[str] = []
        for path, item in document.resolve(document.root.get("paths")).items():
            if path.startswith("x-"):
                continue
            try:
                item = document.resolve(item)
                self.all += [
                    Operation(document, key.upper(), path, document.resolve(details), item)
                    for key, details in item.items()
                    if key in _METHODS and as_mapping(details) is details
                ]
            except BrokenReference as error:
                self.unread.append(f"{one_line(path)} is left out. {error}.")
        if not self.all:
            raise SetupError(" ".join(["The document has no operations.", *self.unread]))

    def listing(self) -> str:
        width = min(48, max(len(operation.id) for operation in self.all))
        lines = []
        for operation in self.all:
            about = operation.summary if operation.can_be_fetched else "(cannot be imported)"
            name, route = one_line(operation.id) or "-", one_line(operation.route, 1000)
            lines.append(f"{name:{width}}  {route}  {about}".rstrip())
        return "\n".join(lines)

    def find(self, wanted: str) -> Operation:
        method, _, path = wanted.strip().partition(" ")
        route = f"{method.upper()} {path.strip()}"
        found = [each for each in self.all if wanted and each.id == wanted] or [
            each for each in self.all if each.route == route
        ]
        if len(found) > 1:
            routes = ", ".join(f'"{one_line(each.route)}"' for each in found[:10])
            raise SetupError(f"Several operations are called {wanted!r}. Name one of {routes}.")
        if not found:
            advice = [self._suggestions(wanted), *self.unread[:3]]
            raise SetupError(" ".join([f"The document has no operation {wanted!r}.", *advice]))
        return found[0]

    def _suggestions(self, wanted: str) -> str:
        names = {_letters(name): name for each in self.all for name in (each.id, each.route)}
        letters = _letters(wanted)
        holding = sorted((name for name in names if letters and letters in name), key=len)
        close = list(dict.fromkeys([*get_close_matches(letters, names), *holding]))[:5]
        guesses = " or ".join(f'"{one_line(names[name])}"' for name in close if name)
        question = f"Did you mean {guesses}? " if guesses else ""
        return f"{question}Leave out --operation to list them all."


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
