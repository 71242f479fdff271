from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from uuid import UUID

from pydantic import Field

from domain.errors import GatewayError
from domain.settings import Section


def ended_topic(tenant: str) -> str:
    return f"powerfill:{tenant}"


class PowerFillSettings(Section):
    keep_runs: int = Field(1, ge=1, description="Complete runs that stay readable, a tenant.")
    abandon_after_minutes: float = Field(
        120, gt=0, le=525_600, description="An active run that is left so long is discarded."
    )


# Members are named as callers spell them, so that GraphQL and REST use the same words.
class RunStatus(StrEnum):
    Pending = "Pending"
    PreProcessing = "PreProcessing"
    Allocating = "Allocating"
    PostProcessing = "PostProcessing"
    Complete = "Complete"
    Failed = "Failed"
    Cancelled = "Cancelled"


class Freshness(StrEnum):
    Current = "Current"
    Stale = "Stale"
    TerminalEmpty = "TerminalEmpty"
    RunNotFound = "RunNotFound"


class PoolAction(StrEnum):
    Remaining = "Remaining"
    Switching = "Switching"
    Joining = "Joining"
    Leaving = "Leaving"


@dataclass(frozen=True, slots=True)
class Run:
    run_id: UUID
    run_number: int
    status: RunStatus
    created_at: datetime
    ended_at: datetime | None
    failure_step: str | None
    failure_message: str | None
    row_counts: dict[str, int]
    retired: bool  # no longer kept
    latest_run_id: UUID | None  # the tenant's, when this was read


class RowsGone(GatewayError):
    """The run was replaced, and its rows removed, between its verdict and its page."""

    code = "STALE"
    status = 410


def parse_run_id(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None
