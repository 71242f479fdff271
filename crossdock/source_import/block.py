"""Lays out a source's settings as YAML, and makes sure that the gateway would load them."""

from textwrap import indent, wrap

import yaml
from pydantic import ValidationError

from crossdock.settings import Settings
from crossdock.source_import.names import one_line
from crossdock.source_import.request import Request
from crossdock.source_import.selection import Reading
from domain.errors import SetupError

_MAX_NOTES = 20


def write_block(name: str, request: Request, reading: Reading, notes: list[str]) -> str:
    lines = [f"# {line}" for note in _distinct(notes) for line in _wrapped(note)]
    lines.append(_yaml({"url": request.url}))
    if request.method != "GET":
        lines.append(f"method: {request.method}")
    if request.body is not None:
        lines.append(_yaml({"body": request.body}))
    lines += _headers_and_credentials(request)
    if reading.select and "\n" in reading.select:
        lines += ["select: |-", indent(reading.select, "  ")]
    elif reading.select:
        lines.append(_yaml({"select": reading.select}))
    if reading.fields:
        lines.append(_yaml({"fields": reading.fields}))
    # A name such as NO or ON needs quotes.
    heading = _yaml({name: None}).removesuffix(" null")
    block = f"providers:\n  {heading}\n" + indent("\n".join(lines), "    ") + "\n"
    _check(block)
    return block


def _distinct(notes: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(filter(None, notes)))
    more = len(distinct) - _MAX_NOTES
    return distinct if more <= 0 else [*distinct[:_MAX_NOTES], f"{more} more notes are not shown."]


def _wrapped(note: str) -> list[str]:
    return wrap(one_line(note, 400), 94, break_long_words=False, break_on_hyphens=False)


def _headers_and_credentials(request: Request) -> list[str]:
    """Each commented line is in the place where it works once its `# ` is removed."""
    credentials = request.credentials
    lines = [_yaml({"headers": request.headers})] if request.headers else []
    to_fill_in = [f"  {line}" for line in credentials.headers] + credentials.settings
    if credentials.headers and not request.headers:
        to_fill_in.insert(0, "headers:")
    if to_fill_in:
        lines.append("# The provider asks for credentials. Fill in and uncomment:")
    return lines + [f"# {line}" for line in to_fill_in]


class _Dumper(yaml.SafeDumper):
    """Writes a list of plain values on one line, as in `[String]`."""

    def represent_list(self, data: object) -> yaml.SequenceNode:
        assert isinstance(data, list)
        is_plain = not any(isinstance(item, dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=is_plain)


_Dumper.add_representer(list, _Dumper.represent_list)


def _yaml(tree: dict[str, object]) -> str:
    return yaml.dump(tree, Dumper=_Dumper, sort_keys=False, width=2**30).rstrip("\n")


def _check(block: str) -> None:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        Settings.model_validate(yaml.load(block, loader), by_name=False)
    except ValidationError as error:
        problem = error.errors()[0]
        key, message = ".".join(map(str, problem["loc"])), problem["msg"]
        raise SetupError(
            f"The settings would not load. {key}: {message.removeprefix('Value error, ')}"
        ) from None
