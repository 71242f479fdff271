"""A provider call that arrives from a queue: its arguments, its key and its dead letter."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol, Self
from uuid import UUID

import msgspec

from domain.access.caller import valid_tenant
from domain.errors import InvalidInput
from domain.formats.text import identifier
from domain.providers.errors import ProviderBadRequestError, ProviderError
from domain.providers.models import ProviderKey
from domain.providers.settings import MAX_BUDGET_MS

DEAD_LETTER_QUEUE = "queue.deadletter"
_MAX_TEXT = 256


@dataclass(frozen=True, slots=True)
class TaskRequest:
    """A task's arguments, checked and with their defaults filled in."""

    tenant_id: str
    campaign_id: str | None
    operation: str
    payload: dict[str, Any]
    idempotency_key: str
    correlation_id: str
    timeout_budget_ms: int | None

    @classmethod
    def parse(cls, arguments: Mapping[str, Any], task_id: str) -> Self:
        try:
            return cls._parse(arguments, task_id)
        except InvalidInput as error:
            raise ProviderBadRequestError(str(error)) from None

    @classmethod
    def _parse(cls, arguments: Mapping[str, Any], task_id: str) -> Self:
        def text(name: str) -> str:
            return identifier(arguments.get(name), name, _MAX_TEXT)

        def optional(name: str) -> str | None:
            return None if arguments.get(name) is None else text(name)

        if unknown := sorted(arguments.keys() - cls.__dataclass_fields__):
            raise InvalidInput(f"{unknown[0]!r} is not an argument of this task")
        payload, budget = arguments.get("payload", {}), arguments.get("timeout_budget_ms")
        if not isinstance(payload, dict):
            raise InvalidInput("payload must be a dict")
        if budget is not None and (type(budget) is not int or not 1 <= budget <= MAX_BUDGET_MS):
            raise InvalidInput(f"timeout_budget_ms must be an integer from 1 to {MAX_BUDGET_MS}")
        campaign_id = optional("campaign_id")
        return cls(
            valid_tenant(text("tenant_id"), "tenant_id"),
            campaign_id,
            text("operation"),
            payload,
            optional("idempotency_key") or _computed_key(campaign_id, payload),
            optional("correlation_id") or task_id,
            budget,
        )


def _computed_key(campaign_id: str | None, payload: dict[str, Any]) -> str:
    """The tenant, provider, capability and operation are left out: the store adds them."""
    try:
        canonical = msgspec.json.encode([campaign_id, payload], order="sorted")
    except (TypeError, ValueError):
        raise InvalidInput("payload must be JSON, or come with an idempotency_key") from None
    return hashlib.sha256(canonical).hexdigest()


@dataclass(frozen=True, slots=True)
class Claim:
    """The right to call the provider for a key."""

    id: UUID
    # How many earlier runs took the key and never gave it back.
    crashes: int


@dataclass(frozen=True, slots=True)
class StoredSuccess:
    """The result of an earlier task with the same key."""

    json: str


class TaskStore(Protocol):
    """Keeps idempotency keys, so that workers on any machine agree on who runs one."""

    async def claim(
        self, provider: ProviderKey, request: TaskRequest, seconds: float
    ) -> Claim | StoredSuccess | None:
        """Take the key for `seconds`. Return None while another run holds it."""

    async def release(self, claim: Claim, result_json: str | None, keep_seconds: float) -> None:
        """Give the key up. For `keep_seconds`, a task with the same key gets the stored result.

        A failure has no result, so the next task with the key calls the provider again.
        """


def dead_letter(
    task_name: str,
    provider_name: str,
    capability: str,
    arguments: Mapping[str, Any],
    error: ProviderError,
    attempts: int,
) -> dict[str, Any]:
    return {
        **{name: arguments.get(name) for name in TaskRequest.__dataclass_fields__},
        "task_name": task_name,
        "provider_name": provider_name,
        "capability": capability,
        "reason_code": error.reason_code,
        "error_type": type(error).__name__,
        "error_message": str(error),
        "attempts": attempts,
        "occurred_at": datetime.now(UTC).isoformat(),
    }
