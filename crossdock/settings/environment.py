"""Finds the setting that a CROSSDOCK_ variable names.

Underscores and case do not matter, so CROSSDOCK_PROVIDERS_CDS_TIMEOUT_MS and
CROSSDOCK_PROVIDERS__CDS__TIMEOUTMS are the same. pydantic-settings can neither split such names
nor refuse a misspelt one.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from crossdock.settings.model import Settings
from domain.errors import SetupError
from domain.fetch.settings import FetchProviders, SourceSettings
from domain.settings import Section

PREFIX = "CROSSDOCK_"
# Deployments already set these, so they work as they are: in the environment or the file's top.
SHORT_NAMES = (
    "CARD_IDENTIFIER_MODE",
    "ENABLE_HTTP_INGESTION",
    "ENABLE_RAW_PAYLOAD",
    "RAW_PAYLOAD_ALLOWLIST",
)
# The CLI's own, the tests' own, and those that Kubernetes sets for a Service named crossdock.
_NOT_SETTINGS = re.compile(
    r"CROSSDOCK_(URL|CONFIG|API_KEY|TEST_\w+|(\w+_)?(SERVICE_HOST|SERVICE_PORT\w*|PORT|PORT_\d+_\w+))"
)
_PROVIDERS_VARIABLE = re.compile(r"CROSSDOCK_PROVIDERS_*(?P<source>\w*?)(?P<fields>_+FIELDS)?")


class Setting(NamedTuple):
    """One key of the settings model: its path, its field, and the types that it may have."""

    keys: tuple[str, ...]
    field: FieldInfo
    kinds: tuple[Any, ...]

    @property
    def section(self) -> type[Section] | None:
        return next((k for k in self.kinds if isinstance(k, type) and issubclass(k, Section)), None)

    @property
    def is_structured(self) -> bool:
        return bool(self.section) or any(get_origin(k) in (dict, list) for k in self.kinds)


def all_settings(section: type[Section] = Settings, *above: str) -> Iterator[Setting]:
    for name, field in section.model_fields.items():
        is_union = get_origin(field.annotation) in (Union, UnionType)
        kinds = get_args(field.annotation) if is_union else (field.annotation,)
        setting = Setting((*above, field.alias or name), field, kinds)
        yield setting
        if setting.section:
            yield from all_settings(setting.section, *setting.keys)


def source_settings(name: str) -> Iterator[Setting]:
    """The keys of a source that the model cannot list, because the operator chose its name."""
    like_cds = FetchProviders.model_fields["cds"]
    yield Setting(("providers", name), like_cds, (SourceSettings, NoneType))
    yield from all_settings(SourceSettings, "providers", name)


def overrides(
    environment: Mapping[str, str], sources_in_file: Iterable[str] = ()
) -> list[tuple[tuple[str, ...], object]]:
    """Keys and values, sections before the keys inside them."""
    sources = [*_sources_defined_in(environment), *sources_in_file]
    known = [*(each for name in sources for each in source_settings(name)), *all_settings()]
    by_letters = {_letters("".join(each.keys)): each for each in known}
    found = []
    short = {f"{PREFIX}DECISIONS_{n}": environment[n] for n in SHORT_NAMES if n in environment}
    for name, text in {**short, **environment}.items():
        if not name.startswith(PREFIX):
            continue
        if setting := by_letters.get(_letters(name.removeprefix(PREFIX))):
            found.append((setting.keys, _value(setting, name, text)))
        elif header := _header_keys(name, by_letters):
            found.append((header, text))
        elif not _NOT_SETTINGS.fullmatch(name):
            raise SetupError(f"Bad settings: the variable {name} names no setting")
    return sorted(found, key=lambda pair: len(pair[0]))


def _header_keys(variable: str, by_letters: Mapping[str, Setting]) -> tuple[str, ...] | None:
    """`…_CDS_HEADERS_X_API_KEY` sets the one header X-API-KEY, and leaves the others."""
    section, _, header = variable.removeprefix(PREFIX).upper().partition("_HEADERS_")
    headers = by_letters.get(_letters(f"{section}HEADERS"))
    name = header.strip("_").replace("_", "-")
    return (*headers.keys, name) if headers and name else None


def _letters(name: str) -> str:
    return name.replace("_", "").upper()


def _sources_defined_in(environment: Mapping[str, str]) -> Iterator[str]:
    """A new source must have `fields`, so the variable that gives those also gives its name."""
    for variable, text in environment.items():
        if not (found := _PROVIDERS_VARIABLE.fullmatch(variable.upper())):
            continue
        value = None
        with suppress(yaml.YAMLError):
            value = yaml.safe_load(text)
        if not isinstance(value, dict):
            continue
        if not found["source"]:
            yield from map(str, value)
        elif found["fields"] or ("fields" in value and {"url", "class"} & value.keys()):
            yield found["source"]


def _value(setting: Setting, name: str, text: str) -> object:
    if NoneType in setting.kinds and text in ("", "null"):
        return None
    is_plain_text = str in setting.kinds and not text.startswith(("[", "{"))
    if is_plain_text or not setting.is_structured:
        return text
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        raise SetupError(f"Bad settings: {name} must be JSON or YAML") from None
