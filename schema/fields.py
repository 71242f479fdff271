from typing import Any

import strawberry


def doc(description: str, name: str | None = None) -> Any:
    """A field that is read from the attribute of the same name."""
    return strawberry.field(description=description, name=name)


def arg(description: str, name: str | None = None) -> Any:
    return strawberry.argument(description=description, name=name)
