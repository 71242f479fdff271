"""An index may keep more columns than the usual seven."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # A nullable column without a default is added without reading or rewriting any row.
    op.add_column("index_snapshot", sa.Column("kept_columns", sa.ARRAY(sa.Text())))
    op.add_column("index_constituent", sa.Column("kept", sa.ARRAY(sa.Text())))
