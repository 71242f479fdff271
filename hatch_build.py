"""The build hook that makes the wheel install one package, `crossdock`.

In the checkout the layers are top-level folders, such as `domain` and `schema`. Installed under
those names they would collide with the packages of the project that installs us. So the wheel holds
them as `crossdock/<layer>`, and their imports are rewritten to match.
"""

import ast
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "crossdock"


class NestLayersHook(BuildHookInterface[Any]):
    """Puts rewritten copies of the sources into the wheel. An editable install is left as it is."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._copies = tempfile.TemporaryDirectory(prefix="crossdock-wheel-")
        if version == "editable":
            return
        layers: list[str] = self.config["layers"]
        package = Path(self._copies.name) / PACKAGE
        leftovers = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(Path(self.root) / PACKAGE, package, ignore=leftovers)
        for layer in layers:
            shutil.copytree(Path(self.root) / layer, package / layer, ignore=leftovers)
        for module in package.rglob("*.py"):
            name = module.relative_to(package).as_posix()
            module.write_bytes(nest_imports(module.read_bytes(), layers, name))
        build_data["force_include"][str(package)] = PACKAGE

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._copies.cleanup()


def nest_imports(source: bytes, layers: list[str], file_name: str) -> bytes:
    """Turn each `from domain.x import y` into `from crossdock.domain.x import y`.

    The statements are found by parsing, so that the same words in a string are left alone.
    """
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source, file_name)):
        if isinstance(node, ast.Import):
            for name in (alias.name for alias in node.names):
                if name.partition(".")[0] in layers:
                    raise ValueError(
                        f"{file_name}, line {node.lineno}: `import {name}` would not work in the "
                        "wheel. Write it as `from … import …`."
                    )
        elif isinstance(node, ast.ImportFrom):
            is_absolute = node.level == 0
            if is_absolute and (node.module or "").partition(".")[0] in layers:
                line, start = lines[node.lineno - 1], node.col_offset + len(b"from ")
                lines[node.lineno - 1] = line[:start] + f"{PACKAGE}.".encode() + line[start:]
    return b"".join(lines)
