"""Prints every command, with its arguments by position and its options by each spelling."""

import json
import runpy
from enum import Enum
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import typer
from typer.main import get_command


def find_app():
    """The app that `python -m crossdock` would run, whichever module holds it."""
    with patch.object(typer.Typer, "__call__", autospec=True) as run:
        runpy.run_module("crossdock", run_name="__main__")
    return run.call_args.args[0]


def describe_type(annotation):
    if get_origin(annotation) is Literal:
        return {"type": "choice", "choices": list(get_args(annotation))}
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return {"type": "choice", "choices": [member.value for member in annotation]}
    name = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return {"type": name, "choices": []}


def describe_parameter(parameter):
    variables = parameter.envvar or []
    return {
        **describe_type(parameter.type_descriptor.annotation),
        "required": parameter.required,
        "default": parameter.default,
        "variables": [variables] if isinstance(variables, str) else list(variables),
    }


def describe_commands(command, name):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    parameters = {f"argument {number}": each for number, each in enumerate(arguments, 1)}
    for option in options:
        parameters |= dict.fromkeys([*option.opts, *option.secondary_opts], option)
    commands = {name: {key: describe_parameter(each) for key, each in parameters.items()}}
    for word, subcommand in getattr(command, "commands", {}).items():
        commands |= describe_commands(subcommand, f"{name} {word}")
    return commands


print(json.dumps(describe_commands(get_command(find_app()), "crossdock"), default=str))
