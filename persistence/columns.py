"""Shorthand for SQLModel columns. Whether one may be null follows from its annotation."""

from typing import Any

from sqlalchemy import BigInteger, CheckConstraint, DateTime, Identity, Text
from sqlalchemy import text as sql
from sqlalchemy.types import TypeEngine
from sqlmodel import Field


def column(kind: TypeEngine[Any], default: str | None = None, **options: Any) -> Any:
    """`default` is SQL, since most rows are written by SQL and not through the models."""
    server = {"server_default": sql(default)} if default else {}
    return Field(sa_type=kind, sa_column_kwargs=server, **options)


def text(default: str | None = None, **options: Any) -> Any:
    return column(Text(), default, **options)


def timestamp(default: str | None = None, **options: Any) -> Any:
    return column(DateTime(timezone=True), default, **options)


def identity(**options: Any) -> Any:
    """A number that the database assigns, in increasing order."""
    return Field(sa_type=BigInteger, sa_column_args=[Identity()], **options)


def one_of(name: str, *values: str) -> CheckConstraint:
    listed = ", ".join(f"'{value}'" for value in values)
    return CheckConstraint(f"{name} IN ({listed})", name=f"ck_{name}")


def key_text(**options: Any) -> Any:
    """Text that is compared byte by byte, which is quick and sorts alike on every server."""
    return column(Text(collation="C"), **options)
