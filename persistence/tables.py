"""Every table, for comparing the models with the migrated schema."""

from sqlmodel import SQLModel

from persistence.decisions import tables as decisions
from persistence.exports import tables as exports
from persistence.powerfill import tables as powerfill
from persistence.providers import tables as providers

# Importing a module is what adds its tables to the metadata.
__all__ = ["decisions", "exports", "metadata", "powerfill", "providers"]

metadata = SQLModel.metadata
