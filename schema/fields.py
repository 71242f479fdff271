"""Short ways to give a field or an argument its description."""

from typing import Any

import strawberry


def doc(description: str, name: str | None = None) -> Any:
    """A field that is read from the attribute of the same name. `name` renames it in GraphQL."""
    return strawberry.field(description=description, name=name)


def arg(description: str, name: str | None = None) -> Any:
    """An argument's description, for use in `Annotated`. `name` renames it in GraphQL."""
    return strawberry.argument(description=description, name=name)
