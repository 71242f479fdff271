"""Compares JSON-like values, such as answers and loaded settings."""


def value_breaks(old, new, where):
    """A mapping may gain keys. Everything else must be equal, and of the same type."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from value_breaks(value, new[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where} had {len(old)} items and now has {len(new)}"
        else:
            for index, (old_item, new_item) in enumerate(zip(old, new, strict=True)):
                yield from value_breaks(old_item, new_item, f"{where}[{index}]")
    elif type(old) is not type(new) or old != new:
        yield f"{where} was {old!r:.200} and is now {new!r:.200}"
