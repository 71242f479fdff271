from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from uuid import UUID

from domain.errors import GatewayError


def ended_topic(tenant: str) -> str:
    """The topic that is signalled when one of the tenant's runs ends."""
    return f"powerfill:{tenant}"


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
    """How a run stands to the tenant's latest one. `freshness.py` has the rules."""

    Current = "Current"
    Stale = "Stale"
    TerminalEmpty = "TerminalEmpty"
    RunNotFound = "RunNotFound"


class PoolAction(StrEnum):
    """How a run changes the trade that a loan sits in."""

    Remaining = "Remaining"
    Switching = "Switching"
    Joining = "Joining"
    Leaving = "Leaving"


@dataclass(frozen=True, slots=True)
class Run:
    """One allocation of a tenant's loans to trades. It is active until it has an `ended_at`."""

    run_id: UUID
    # It rises with each run, so it orders a tenant's runs.
    run_number: int
    status: RunStatus
    created_at: datetime
    ended_at: datetime | None
    failure_step: str | None
    failure_message: str | None
    # The number of rows in each of its tables, by the table's name.
    row_counts: dict[str, int]
    # Newer runs have replaced it, so its rows have been removed or soon will be.
    retired: bool
    # The tenant's latest ended run, at the moment when this one was read.
    latest_run_id: UUID | None


class RowsGone(GatewayError):
    """A run was readable when a request looked it up, but was purged before its rows were read."""

    code = "STALE"
    status = 410


def parse_run_id(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None
