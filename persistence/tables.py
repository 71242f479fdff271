"""Every table, for comparing the models with the migrated schema."""

from sqlmodel import SQLModel

import persistence.decisions.tables
import persistence.exports.tables
import persistence.powerfill.tables
import persistence.providers.tables  # noqa: F401

metadata = SQLModel.metadata
