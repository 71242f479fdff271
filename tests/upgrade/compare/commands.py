"""Compares two outputs of the probe describe_commands."""


def command_breaks(old, new):
    for command, parameters in old.items():
        if command not in new:
            yield f"`{command}` is gone"
            continue
        for name, parameter in parameters.items():
            if name in new[command]:
                yield from _parameter_breaks(parameter, new[command][name], f"`{command}` {name}")
            else:
                yield f"`{command}` {name} is gone"
        for name, parameter in new[command].items():
            if parameter["required"] and not parameters.get(name, {}).get("required"):
                yield f"`{command}` {name} is newly required"


def _parameter_breaks(old, new, where):
    if old["type"] != new["type"]:
        yield f"{where} had the type {old['type']} and now has {new['type']}"
    if not old["required"] and old["default"] != new["default"]:
        yield f"{where} had the default {old['default']!r} and now has {new['default']!r}"
    for choice in old["choices"]:
        if choice not in new["choices"]:
            yield f"{where} no longer takes {choice}"
    for variable in old["variables"]:
        if variable not in new["variables"]:
            yield f"{where} no longer reads {variable}"
