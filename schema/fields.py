"""Short ways to give a field or an argument its description, and a field its cost."""

from typing import Annotated, Any

import strawberry

# These are in the points that `limits.maxCost` counts.
STATEMENT_COST = 100
SCAN_COST = 1000


def doc(description: str, name: str | None = None) -> Any:
    """A field that is read from the attribute of the same name. `name` renames it in GraphQL."""
    return strawberry.field(description=description, name=name)


def arg(description: str, name: str | None = None) -> Any:
    """An argument's description, for use in `Annotated`. `name` renames it in GraphQL."""
    return strawberry.argument(description=description, name=name)


def costs(points: int = 1, rows: int | None = None) -> dict[str, int | None]:
    """A field's `metadata`: its own cost, and how many times its selection counts."""
    return {"points": points, "rows": rows}


TimeZone = Annotated[
    str | None, arg("An IANA name, such as Europe/London, whose clock starts each bucket.")
]
