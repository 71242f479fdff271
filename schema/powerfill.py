from datetime import datetime
from decimal import Decimal
from typing import Any

import strawberry
from pydantic.alias_generators import to_pascal

from domain.powerfill.models import Freshness, PoolAction, RunStatus
from domain.powerfill.report_types import Report
from schema.fields import doc

strawberry.enum(
    RunStatus,
    name="PowerFillRunStatus",
    description="Where a run is. Complete, Failed and Cancelled are final.",
)
strawberry.enum(
    Freshness,
    name="PowerFillFreshness",
    description="How a run compares with the tenant's latest run.",
)
strawberry.enum(PoolAction, description="What a run does to a loan's trade.")


@strawberry.type(description="The size of one of a run's tables.")
class PowerFillTableSize:
    table: str = doc("Such as loans.")
    rows: int = doc("How many rows it has.")


@strawberry.type
class PowerFillRunFields:
    """The plain attributes of a run. `resolvers.powerfill` adds a field for each report."""

    id: strawberry.ID = doc("The run's UUID.")
    status: RunStatus | None = doc("Null if the run was not found.")
    freshness: Freshness = doc("A Stale run has rows only while `powerfill.keepRuns` keeps it.")
    is_readable: bool = doc(
        "Whether it has ended and its rows are kept. If not, no report has any."
    )
    note: str | None = doc("Explains the freshness; null if the run is the latest and Complete.")
    latest_run_id: strawberry.ID | None = doc("The tenant's latest run that has ended.")
    created_at: datetime | None = doc("When it started.")
    ended_at: datetime | None = doc("When it ended.")
    failure_step: str | None = doc("Where a Failed run failed.")
    failure_message: str | None = doc("Why it failed.")
    summary: list[PowerFillTableSize] = doc("Its tables, including those that it inherited.")


@strawberry.type(description="What all the matching rows of a report add up to.")
class PowerFillTotals:
    loan_amount: Decimal = doc("The sum of the loans' amounts.")
    weighted_average_rate: Decimal | None = doc(
        "Their rates, weighted by amount, to 12 places. Null with no rows, or no rate column."
    )


def row_type(report: Report) -> Any:
    """Make the GraphQL type of a report's rows from the report's own list of columns."""
    annotations = {
        field.name: (field.kind | None) if field.nullable else field.kind for field in report.fields
    }
    fields = {field.name: doc(field.description) for field in report.fields}
    row = type(f"{to_pascal(report.name)}Row", (), {"__annotations__": annotations, **fields})
    return strawberry.type(row, description=report.description)
