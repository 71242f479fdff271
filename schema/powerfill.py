from datetime import datetime
from typing import Any, Generic, TypeVar

import strawberry
from pydantic.alias_generators import to_pascal

from domain.powerfill.models import Freshness, PoolAction, RunStatus
from domain.powerfill.report import Report
from schema.connection import Connection
from schema.fields import doc

T = TypeVar("T")

strawberry.enum(RunStatus, name="PowerFillRunStatus", description="The last three end a run.")
strawberry.enum(Freshness, name="PowerFillFreshness", description="A run against the latest.")
strawberry.enum(PoolAction, description="What a run does to a loan's trade.")


@strawberry.type(description="The size of one of a run's tables.")
class PowerFillTableSize:
    table: str = doc("Such as loans.")
    rows: int = doc("Its rows.")


@strawberry.type
class PowerFillRunFields:
    id: strawberry.ID = doc("The run's UUID.")
    status: RunStatus | None = doc("Null if the run was not found.")
    freshness: Freshness = doc("A Stale run has rows only while `powerfill.keepRuns` keeps it.")
    note: str | None = doc("The verdict in words, unless the run is the latest and Complete.")
    latest_run_id: strawberry.ID | None = doc("The tenant's latest run that has ended.")
    created_at: datetime | None = doc("When it started.")
    ended_at: datetime | None = doc("When it ended.")
    failure_step: str | None = doc("Where a Failed run failed.")
    failure_message: str | None = doc("Why it failed.")
    summary: list[PowerFillTableSize] = doc("Its tables, those that it inherited included.")


@strawberry.type(name="Connection", description="One page of a report.")
class ReportConnection(Connection[T], Generic[T]):
    note: str | None = doc("The run's note, or why this report has no rows.")


def row_type(report: Report) -> Any:
    kinds = {f.name: f.kind | None if f.nullable else f.kind for f in report.fields}
    fields = {field.name: doc(field.description) for field in report.fields}
    row = type(f"{to_pascal(report.name)}Row", (), {"__annotations__": kinds, **fields})
    return strawberry.type(row, description=report.description)
