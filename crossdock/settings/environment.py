"""Finds the setting that a CROSSDOCK_ variable names.

Underscores and case do not matter, so CROSSDOCK_PROVIDERS_CDS_TIMEOUT_MS and
CROSSDOCK_PROVIDERS__CDS__TIMEOUTMS are the same. pydantic-settings can neither split such names
nor refuse a misspelt one.
"""

import re
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from crossdock.settings.model import Settings
from domain.errors import SetupError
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


def overrides(environment: Mapping[str, str]) -> list[tuple[tuple[str, ...], object]]:
    """Keys and values, sections before the keys inside them."""
    by_letters = {"".join(each.keys).upper(): each for each in all_settings()}
    found = []
    short = {f"{PREFIX}DECISIONS_{n}": environment[n] for n in SHORT_NAMES if n in environment}
    for name, text in {**short, **environment}.items():
        if not name.startswith(PREFIX):
            continue
        if setting := by_letters.get(name.removeprefix(PREFIX).replace("_", "").upper()):
            found.append((setting.keys, _value(setting, name, text)))
        elif not _NOT_SETTINGS.fullmatch(name):
            raise SetupError(f"Bad settings: the variable {name} names no setting")
    return sorted(found, key=lambda pair: len(pair[0]))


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
