"""Jobs have a format and may drop inputs, and a reusable file says which settings made it."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

# The job is locked so that two sessions cannot give out the same position.
NEXT_POSITION = """
CREATE FUNCTION export_next_position() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM FROM export_job WHERE job_id = NEW.job_id FOR NO KEY UPDATE;
    NEW.position = 1 + greatest(-1,
        (SELECT max(position) FROM export_job_input WHERE job_id = NEW.job_id),
        (SELECT max(position) FROM export_dropped_input WHERE job_id = NEW.job_id));
    RETURN NEW;
END $$"""
NEXT_POSITION_TRIGGER = """
CREATE TRIGGER next_position BEFORE INSERT ON export_job_input
FOR EACH ROW WHEN (NEW.position IS NULL) EXECUTE FUNCTION export_next_position()"""

# The job is locked before its dead letters are looked for, so that of two sessions which each
# reset one, the second sees the first's.
REOPEN_JOB = """
CREATE FUNCTION export_reopen_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE export_job_input SET attempt_count = 0
    WHERE input_id = NEW.input_id AND status <> 'SUCCEEDED' AND attempt_count <> 0;
    PERFORM FROM export_job WHERE job_id = NEW.job_id FOR NO KEY UPDATE;
    UPDATE export_job SET status = 'RUNNING', completed_at = NULL, error_message = NULL
    WHERE job_id = NEW.job_id AND status = 'FAILED'
        AND NOT EXISTS (SELECT FROM export_job_input WHERE job_id = NEW.job_id AND status = 'DLQ');
    PERFORM pg_notify('crossdock', 'exports');
    RETURN NULL;
END $$"""
REOPEN_JOB_TRIGGER = """
CREATE TRIGGER reopen_job AFTER UPDATE OF status ON export_job_input
FOR EACH ROW WHEN (OLD.status = 'DLQ' AND NEW.status <> 'DLQ')
EXECUTE FUNCTION export_reopen_job()"""


def _key_columns() -> list[sa.Column[str] | sa.Column[int]]:
    return [
        sa.Column("index_key", sa.Text(), nullable=False),
        sa.Column("effective_date", sa.Integer(), nullable=False),
        sa.Column("asof_indicator", sa.Text(), nullable=False),
    ]


def upgrade() -> None:
    # A column with a constant default is added without reading or rewriting any row.
    for name, kind, default in (
        ("format", sa.Text(), "'csv'"),
        ("force", sa.Boolean(), "false"),
        ("dropped_count", sa.Integer(), "0"),
    ):
        op.add_column(
            "export_job", sa.Column(name, kind, server_default=sa.text(default), nullable=False)
        )
    op.add_column("export_job", sa.Column("inputs_left", sa.Integer()))
    op.create_index(
        "ix_export_job_smallest",
        "export_job",
        [sa.literal_column("COALESCE(inputs_left, total_inputs)"), "job_number"],
        postgresql_where=sa.text("status IN ('SUBMITTED', 'RUNNING')"),
    )
    op.create_index("ix_export_job_completed_at", "export_job", ["completed_at"])
    op.add_column("export_artifact", sa.Column("recipe", sa.Text()))
    now = sa.text("now()")
    op.create_table(
        "export_other_artifact",
        *_key_columns(),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("s3_path", sa.Text(), nullable=False),
        sa.Column("source_job_id", sa.Uuid(), nullable=False),
        sa.Column("generated_at", sa.DateTime(timezone=True), server_default=now, nullable=False),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("index_key", "effective_date", "asof_indicator", "format"),
    )
    op.create_table(
        "export_first_recipe",
        sa.Column("only_row", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.CheckConstraint("only_row", name="ck_only_row"),
        sa.PrimaryKeyConstraint("only_row"),
    )
    op.create_table(
        "export_dropped_input",
        *_key_columns(),
        sa.Column("job_id", sa.Uuid(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("error_message", sa.Text()),
        sa.Column("dropped_at", sa.DateTime(timezone=True), server_default=now, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["export_job.job_id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "position"),
    )
    for statement in (NEXT_POSITION, NEXT_POSITION_TRIGGER, REOPEN_JOB, REOPEN_JOB_TRIGGER):
        op.execute(statement)
