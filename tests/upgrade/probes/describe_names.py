"""Prints what a module exports, with signatures and public attributes, by dotted name.

The arguments are the module, then any names that it exports without listing them in `__all__`.
"""

import dis
import inspect
import json
import sys
from enum import Enum
from importlib import import_module

PLAIN_TYPES = (bool, int, float, str, type(None))


def describe_parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some callables that are written in C have no signature.
        return {}
    described = [
        {
            "name": each.name,
            "kind": each.kind.name,
            "required": each.default is each.empty and not each.kind.name.startswith("VAR_"),
            **({"default": each.default} if type(each.default) in PLAIN_TYPES else {}),
        }
        for each in parameters
    ]
    return {"parameters": described}


def describe_value(value):
    if isinstance(value, Enum):
        return {"kind": "attribute", "value": value.value}
    if inspect.isfunction(value) or inspect.ismethod(value):
        kind = "async function" if inspect.iscoroutinefunction(value) else "function"
        return {"kind": kind, **describe_parameters(value)}
    return {"kind": "attribute", **({"value": value} if type(value) in PLAIN_TYPES else {})}


def instance_attributes(cls):
    """The names that `dir` misses: those that are only annotated, or are set by `__init__`."""
    for base in cls.__mro__:
        yield from inspect.get_annotations(base)
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            steps = dis.get_instructions(constructor)
            yield from (step.argval for step in steps if step.opname == "STORE_ATTR")


def class_member(cls, name):
    """Properties are not run, because reading Celery's `Task.app` changes other attributes."""
    member = inspect.getattr_static(cls, name, object())
    is_wrapped = isinstance(member, (classmethod, staticmethod)) or issubclass(cls, Enum)
    return getattr(cls, name, member) if is_wrapped else member


def describe_class(cls, name, exported):
    abstract = sorted(getattr(cls, "__abstractmethods__", []))
    # Only a base that a program can name, as in an `except` clause, is part of the promise.
    bases = [
        base.__name__
        for base in cls.__mro__[1:]
        if base.__name__ in exported or base.__module__ == "builtins"
    ]
    described = {
        name: {"kind": "class", "bases": bases, "abstract": abstract, **describe_parameters(cls)}
    }
    for member in {*dir(cls), *instance_attributes(cls)}:
        if not member.startswith("_") or member in abstract:
            described[f"{name}.{member}"] = describe_value(class_member(cls, member))
    # A program defines an abstract method and never calls it, so only its parameters are promised.
    for member in abstract:
        described[f"{name}.{member}"]["kind"] = "abstract method"
    return described


def describe(value, name, exported):
    if inspect.isclass(value):
        return describe_class(value, name, exported)
    if inspect.ismodule(value):
        functions = {
            f"{name}.{member}": describe_value(function)
            for member, function in inspect.getmembers(value, inspect.isfunction)
            if function.__module__ == value.__name__ and not member.startswith("_")
        }
        return {name: {"kind": "module"}, **functions}
    return {name: describe_value(value)}


module_name, *unlisted = sys.argv[1:]
module = import_module(module_name)
exported = [*module.__all__, *unlisted]
names = {}
for name in exported:
    if hasattr(module, name):
        names |= describe(getattr(module, name), f"{module_name}.{name}", exported)
print(json.dumps(names, sort_keys=True))
