"""Compares what two versions made of the same cases in the probe load_settings."""

from tests.upgrade.compare.values import value_breaks


def settings_breaks(cases, old_results, new_results):
    sections = {case.key for case in cases if case.way == "defaults"}
    for case, old, new in zip(cases, old_results, new_results, strict=True):
        if "error" in old:
            continue
        if "error" in new:
            yield f"{case.key} = {case.value!r} ({case.way}) is now refused: {new['error']}"
            continue
        was = _only(case.key, _without_unset_sections(old["settings"], sections))
        yield from value_breaks(was, new["settings"], f"({case.way}) settings")


def _only(dotted_key, settings):
    """The settings without the other keys, so that one changed default is not told many times."""
    if not dotted_key:
        return settings
    name, _, rest = dotted_key.partition(".")
    return {name: _only(rest, settings[name])}


def _without_unset_sections(settings, sections, prefix=""):
    """A section that was not given, such as a provider, may load as None or be left out."""
    return {
        name: _without_unset_sections(value, sections, f"{prefix}{name}.")
        if isinstance(value, dict)
        else value
        for name, value in settings.items()
        if value is not None or prefix + name not in sections
    }
