"""Reads the YAML file, lays the environment over it, and words what is wrong."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError
from pydantic.alias_generators import to_camel
from pydantic_core import ErrorDetails

from crossdock.settings.environment import SHORT_NAMES, overrides
from crossdock.settings.model import Settings
from crossdock.settings.paths import anchor_paths
from domain.errors import SetupError


def load_settings(
    path: Path | str | None = None, environment: Mapping[str, str] = os.environ
) -> Settings:
    tree = _read(Path(path)) if path else {}
    providers = tree.get("providers")
    from_environment = overrides(
        environment, map(str, providers if isinstance(providers, dict) else ())
    )
    # Standard input and the shell's `<(…)` have no folder of their own.
    if path and Path(path).is_file() and not str(path).startswith(("/dev/stdin", "/dev/fd/")):
        anchor_paths(tree, Path(path), {".".join(keys) for keys, _ in from_environment})
    short = [(("decisions", to_camel(n.lower())), tree.pop(n)) for n in SHORT_NAMES if n in tree]
    for keys, value in [*short, *from_environment]:
        branch = tree
        for key in keys[:-1]:
            inner = branch.get(key)
            # A copy, since YAML anchors can make two keys share one mapping.
            branch[key] = dict(inner) if isinstance(inner, dict) else {}
            branch = branch[key]
        branch[_header_spelling(keys[-1], branch) if keys[-2:-1] == ("headers",) else keys[-1]] = (
            value
        )
    try:
        return Settings.model_validate(tree, by_name=False)
    except ValidationError as error:
        problems = "; ".join(map(_describe, error.errors()))
        raise SetupError(f"Bad settings: {problems}") from None


def _header_spelling(name: str, headers: dict[Any, Any]) -> str:
    """A variable has neither case nor hyphens, so a header that is there keeps its spelling."""
    return next((each for each in headers if str(each).upper().replace("_", "-") == name), name)


def _read(path: Path) -> dict[str, Any]:
    try:
        tree = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise SetupError(f"Cannot read the settings file {path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError) as error:
        # The parser's own message quotes the line, which may hold a secret.
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise SetupError(f"The settings file {path} is not valid YAML{where}") from None
    if not isinstance(tree, dict | None):
        raise SetupError(f"The settings file {path} must hold keys and values")
    return tree or {}


def _describe(problem: ErrorDetails) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a setting"
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "string_type":
        message += ". Put it in quotes"
    return f"{key}: {message}" if key else message
