"""Rewrites the tables of docs/settings.md from the settings model."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from pydantic_core import to_jsonable_python

from crossdock.settings.environment import Setting, all_settings

PAGE = Path(__file__).parent.parent / "docs/settings.md"
MARK = "<!-- `make generate` writes the rest from the settings model. -->\n"


def _row(setting: Setting) -> str:
    assert setting.field.description, f"{setting.keys} has no description"
    key = ".".join(setting.keys).replace(".CDS.", ".<SOURCE>.")
    if setting.field.is_required():
        default = "required"
    elif setting.field.default is None:
        default = ""
    else:
        value = to_jsonable_python(setting.field.default)
        default = f"`{value if isinstance(value, str) else json.dumps(value)}`"
    return f"| `{key}` | {default} | {setting.field.description} |"


def _tables() -> Iterator[str]:
    leaves = [s for s in all_settings() if not s.section and not {"CRO", "EXPERIMENT"} & {*s.keys}]
    for title, settings in groupby(leaves, lambda s: s.keys[0] if s.keys[1:] else "General"):
        yield f"\n## {title}\n\n| key | default | meaning |\n| --- | --- | --- |"
        yield from map(_row, settings)


def page() -> str:
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join(_tables()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
