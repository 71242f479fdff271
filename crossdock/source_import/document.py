"""An API description, and the `$ref`s that lead through it and to other local files."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from crossdock.source_import.files import as_list, as_mapping, read_tree
from domain.errors import SetupError


class BrokenReference(SetupError):
    def __init__(self, reference: str, problem: str) -> None:
        super().__init__(f"The reference {reference!r} {problem}")


class Document:
    """OpenAPI 3 or Swagger 2. The constructor raises SetupError for any other file."""

    def __init__(self, path: Path) -> None:
        self.root = as_mapping(read_tree(path))
        self.is_swagger = str(self.root.get("swagger")).startswith("2")
        if not (self.is_swagger or str(self.root.get("openapi")).startswith("3")):
            raise SetupError(
                f"{path} is not OpenAPI 3 or Swagger 2. If it is a saved answer, add --sample."
            )
        self._path = Path(os.path.normpath(path.absolute()))
        self._files: dict[Path, Any] = {self._path: self.root}

    def resolve(self, node: object) -> dict[str, Any]:
        """A parameter, a response or the like, with its `$ref`s followed."""
        found, passed = as_mapping(node), set()
        while isinstance(reference := found.get("$ref"), str):
            if reference in passed:
                raise BrokenReference(reference, "leads back to itself")
            passed.add(reference)
            beside = {key: value for key, value in found.items() if key != "$ref"}
            found = {**as_mapping(self.target(reference)), **beside}
        return found

    def target(self, reference: str) -> object:
        location, _, pointer = reference.partition("#")
        node = self._file(location, reference) if location else self.root
        if pointer and not pointer.startswith("/"):
            anchored = (each for each in _mappings_in(node) if each.get("$anchor") == pointer)
            node, pointer = next(anchored, None), ""
        for step in pointer.split("/")[1:] if pointer != "/" else ():
            node = _child(node, step.replace("~1", "/").replace("~0", "~"))
        if node is None:
            raise BrokenReference(reference, "points to nothing")
        return node

    def is_extended(self, schema: dict[str, Any]) -> bool:
        """Whether a named schema builds on this one with `allOf`."""
        return id(schema) in self._extended_ids

    @cached_property
    def _extended_ids(self) -> set[int]:
        named = self.root.get("definitions") or as_mapping(self.root.get("components")).get(
            "schemas"
        )
        ids = set()
        for schema in as_mapping(named).values():
            for base in as_list(as_mapping(schema).get("allOf")):
                try:
                    ids.add(id(self.target(str(as_mapping(base).get("$ref", "#")))))
                except BrokenReference:
                    continue
        return ids

    def _file(self, location: str, reference: str) -> Any:
        if not _is_relative(location):
            raise BrokenReference(
                reference, "is not followed. Save that file beside the document, and point to it"
            )
        path = Path(os.path.normpath(self._path.parent / unquote(location)))
        if path not in self._files:
            if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for too long a name)
                raise BrokenReference(reference, "names a file that does not exist")
            self._files[path] = tree = read_tree(path)
            self._rebase_references(tree, Path(os.path.relpath(path, self._path.parent)))
        return self._files[path]

    @staticmethod
    def _rebase_references(tree: object, file: Path) -> None:
        """Make another file's references start from the document, so that nothing else has to
        know which file a part came from."""
        for node in _mappings_in(tree):
            if isinstance(node.get("$ref"), str):
                location, mark, pointer = node["$ref"].partition("#")
                if _is_relative(location):
                    target = file.parent / unquote(location) if location else file
                    node["$ref"] = f"{quote(target.as_posix())}{mark}{pointer}"


def _is_relative(location: str) -> bool:
    path = unquote(location)
    return not path.startswith(("/", "\\")) and ":" not in path.partition("/")[0]


def _child(node: object, step: str) -> object:
    if isinstance(node, list):
        return next((item for index, item in enumerate(node) if str(index) == step), None)
    # A pointer should be percent-encoded, but not every author knows that.
    children = as_mapping(node)
    return children.get(unquote(step), children.get(step))


def _mappings_in(tree: object) -> Iterator[dict[str, Any]]:
    """Each one once, although a YAML anchor can put it in many places, or inside itself."""
    pending, seen = [tree], set()
    while pending:
        node = pending.pop()
        if isinstance(node, dict | list) and id(node) not in seen:
            seen.add(id(node))
            pending.extend(node.values() if isinstance(node, dict) else node)
            if isinstance(node, dict):
                yield node
