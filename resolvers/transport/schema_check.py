"""Refuses a schema that relies on a part of Strawberry that the engine does not run.

The engine calls graphql-core itself, and never `strawberry.Schema.execute`. A schema extension that
checked access or masked errors would therefore be skipped without a sign.

Field extensions and permission classes need no check. They are part of a field's resolver, and the
fast path leaves a field that has one to graphql-core.
"""

import strawberry


def refuse_what_would_not_run(schema: strawberry.Schema) -> None:
    in_use = {
        "extensions": bool(schema.extensions),
        # Strawberry runs operation directives through a schema extension.
        "directives": bool(schema.directives),
        # The fast path reads attributes and makes `info` itself.
        "config.default_resolver": schema.config.default_resolver is not getattr,
        "config.info_class": schema.config.info_class is not strawberry.Info,
    }
    if names := [name for name, used in in_use.items() if used]:
        raise ValueError(
            f"The GraphQL engine would ignore the schema's {' and '.join(names)}. "
            "Use a field extension, or add the behaviour to the Engine."
        )
