"""Compares two outputs of the probe describe_names."""

_BY_POSITION = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}
_BY_KEYWORD = {"KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"}


def name_breaks(old, new):
    for name, was in old.items():
        owner = name.rpartition(".")[0]
        if name in new:
            yield from _member_breaks(was, new[name], name)
        elif owner in new or owner not in old:  # A class that is gone is reported only once.
            yield f"{name} is gone"


def _member_breaks(old, new, where):
    if old["kind"] != new["kind"]:
        yield f"{where} changed from {old['kind']} to {new['kind']}"
        return
    if "value" in old and "value" in new and old["value"] != new["value"]:
        yield f"{where} was {old['value']!r} and is now {new['value']!r}"
    for base in old.get("bases", []):
        if base not in new["bases"]:
            yield f"{where} is no longer a subclass of {base}"
    for method in new.get("abstract", []):
        if method not in old["abstract"]:
            yield f"{where} newly requires subclasses to define {method}"
    if "parameters" in old:
        yield from _signature_breaks(old["parameters"], new.get("parameters", []), where)


def _signature_breaks(old, new, where):
    new_by_name = {parameter["name"]: parameter for parameter in new}
    new_positions = [parameter["name"] for parameter in new if parameter["kind"] in _BY_POSITION]
    for position, was in enumerate(old):
        name = was["name"]
        if was["kind"].startswith("VAR_"):
            # No caller can use the name of *args or **kwargs, so only the kind must be kept.
            if was["kind"] not in (parameter["kind"] for parameter in new):
                yield f"{where} lost the parameter {name}"
        elif name not in new_by_name:
            yield f"{where} lost the parameter {name}"
        else:
            now = new_by_name[name]
            if was["kind"] in _BY_POSITION and new_positions[position : position + 1] != [name]:
                yield f"{where} no longer takes {name} at position {position}"
            if was["kind"] in _BY_KEYWORD and now["kind"] not in _BY_KEYWORD:
                yield f"{where} no longer takes {name} as a keyword"
            if "default" in was and "default" in now and was["default"] != now["default"]:
                yield f"{where} changed the default of {name} from {was['default']!r}"
    was_required = {parameter["name"] for parameter in old if parameter["required"]}
    for parameter in new:
        if parameter["required"] and parameter["name"] not in was_required:
            yield f"{where} newly requires the parameter {parameter['name']}"
