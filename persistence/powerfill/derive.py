"""Computes the reports that are stored when a run completes."""

from uuid import UUID

from persistence.database import Connection
from persistence.powerfill import datasets
from persistence.queries import load_queries, ordered_values

SQL = load_queries(__file__)
# The order matters, because the recap is computed from the guide report.
DERIVED_TABLES = ("guide_report", "recap", "pooling_guide")


async def derive_reports(connection: Connection, run_id: UUID) -> None:
    for name in DERIVED_TABLES:
        dataset_id = await datasets.SQL.create(connection, run_id=run_id, table_name=name)
        insert = getattr(SQL, name)
        values = ordered_values(insert, run_id=run_id, dataset_id=dataset_id)
        status = await connection.execute(insert.sql, *values, timeout=datasets.BULK_SECONDS)
        row_count = int(status.split()[-1])
        await datasets.SQL.attach(
            connection, run_id=run_id, table_name=name, dataset_id=dataset_id, row_count=row_count
        )
