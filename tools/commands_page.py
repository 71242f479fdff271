"""Rewrites docs/commands.md from the `crossdock` command's own help."""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.main import get_command

from crossdock.cli import app

PAGE = Path(__file__).parent.parent / "docs/commands.md"
MARK = "<!-- `make generate` writes the rest from the command's help. -->\n"


def _commands(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
        return
    for word, subcommand in command.commands.items():
        yield from _commands(subcommand, f"{name} {word}")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    is_enum = isinstance(annotation, type) and issubclass(annotation, Enum)
    return [member.value for member in annotation] if is_enum else []


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name).upper().strip("[]")
        return name if parameter.required else f"[{name}]"
    value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    return " / ".join([*parameter.opts, *parameter.secondary_opts]) + value


def _row(command_name: str, parameter: Any) -> str:
    assert parameter.help, f"{command_name} has no help for {parameter.name}"
    sentences = [" ".join(parameter.help.split()).replace("|", "\\|")]
    if choices := _choices(parameter.type_descriptor.annotation):
        sentences.append(f"One of {', '.join(f'`{each}`' for each in choices)}.")
    if parameter.required and parameter.param_type_name == "option":
        sentences.append("It is required.")
    elif parameter.default and not callable(parameter.default):
        sentences.append(f"The default is `{parameter.default}`.")
    if parameter.envvar:
        sentences.append(f"Or set `{parameter.envvar}`.")
    return f"| `{_spelling(parameter)}` | {' '.join(sentences)} |"


def _lines() -> Iterator[str]:
    for name, command in _commands(get_command(app), "crossdock"):
        parameters = [each for each in command.params if not each.hidden]
        arguments = [_spelling(each) for each in parameters if each.param_type_name == "argument"]
        yield f"\n## {' '.join([name, *arguments])}\n\n{command.help}\n"
        if parameters:
            yield "| takes | meaning |\n| --- | --- |"
            yield from (_row(name, parameter) for parameter in parameters)


def page() -> str:
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
