"""One delivery of a provider task: claim its key, call the provider, store the answer."""

from datetime import UTC, datetime
from typing import Any

import msgspec
import structlog

from crossdock.tasks.provider_thread import ProviderThread
from domain.errors import SetupError, Unavailable
from domain.providers.base import ProviderBase
from domain.providers.errors import (
    ProviderError,
    ProviderInternalError,
    ProviderResponseFormatError,
    ProviderTimeoutError,
)
from domain.providers.models import (
    Attempt,
    Outcome,
    ProviderExecutionContext,
    ProviderExecutionResult,
    ProviderKey,
)
from domain.providers.tasks import Claim, StoredSuccess, TaskRequest

_DATABASE_SECONDS = 10
# A call that its budget has cancelled gets this long to unwind.
_GRACE_SECONDS = 1
_CLAIM_MARGIN_SECONDS = 5
_MAX_CRASHES = 3


class Postponed(Exception):
    """Nothing was sent to the provider, and the task should come back later."""


class TaskRun:
    """Handles one delivery of a task, so that its idempotency key leads to at most one success."""

    def __init__(
        self, provider_class: type[ProviderBase], request: TaskRequest, keep_seconds: float
    ) -> None:
        self.attempts = 0
        self._provider_class = provider_class
        self._request = request
        self._keep_seconds = keep_seconds
        self._key = ProviderKey(
            request.tenant_id, provider_class.provider_name, provider_class.capability
        )
        self._budget_ms = request.timeout_budget_ms or provider_class.policy.budget_ms
        # The payload is left out, because it may hold personal data.
        self._log = structlog.get_logger().bind(
            **self._key._asdict(),
            campaign_id=request.campaign_id,
            operation=request.operation,
            idempotency_key=request.idempotency_key,
            correlation_id=request.correlation_id,
            timeout_budget_ms=request.timeout_budget_ms,
            request_id=request.correlation_id,
        )

    def perform(self) -> Any:
        """Return the provider's data as JSON holds it, so that a repeat looks like the first."""
        claim = self._claim()
        if isinstance(claim, StoredSuccess):
            self._log.info("task.repeated", attempt=0, reason_code=None, outcome=Outcome.SUCCESS)
            return msgspec.json.decode(claim.json)
        result_json = None
        try:
            result_json = self._call(claim)
            return msgspec.json.decode(result_json)
        finally:
            self._release(claim, result_json)

    def _claim(self) -> Claim | StoredSuccess:
        seconds = self._budget_ms / 1000 + _CLAIM_MARGIN_SECONDS
        try:
            thread = ProviderThread.current()
            claiming = thread.store.claim(self._key, self._request, seconds)
            claim = thread.wait_for(claiming, _DATABASE_SECONDS)
        except (Unavailable, SetupError, TimeoutError) as error:
            cause = str(error) or "The database did not answer in time"
            self._log.warning("task.postponed", cause=cause)
            raise Postponed(cause) from None
        if claim is None:
            raise Postponed("Another worker is running this idempotency key")
        return claim

    def _call(self, claim: Claim) -> str:
        if claim.crashes >= _MAX_CRASHES:
            error = ProviderInternalError(f"{claim.crashes} workers died running this task")
            raise self._record_unreported(error, claim)
        try:
            seconds = self._budget_ms / 1000 + _GRACE_SECONDS
            thread = ProviderThread.current()
            result = thread.wait_for(self._execute(thread, claim), seconds)
        except TimeoutError:
            self.attempts += 1
            message = "The call ignored its budget. Does the provider block the event loop?"
            raise self._record_unreported(ProviderTimeoutError(message), claim) from None
        self.attempts = result.attempts
        if result.error:
            raise result.error
        try:
            return msgspec.json.encode(result.data).decode()
        except (TypeError, ValueError, RecursionError):
            raise ProviderResponseFormatError("The provider's result is not JSON") from None

    async def _execute(self, thread: ProviderThread, claim: Claim) -> ProviderExecutionResult:
        request = self._request
        context = ProviderExecutionContext(
            correlation_id=request.correlation_id,
            idempotency_key=request.idempotency_key,
            timeout_budget_ms=self._budget_ms,
            task_execution_id=claim.id,
            on_attempt=self._log_attempt,
        )
        return await thread.provider(self._provider_class).execute(
            tenant_id=request.tenant_id,
            campaign_id=request.campaign_id,
            operation=request.operation,
            payload=request.payload,
            context=context,
        )

    def _log_attempt(self, attempt: Attempt) -> None:
        self.attempts = attempt.attempt_number
        write = self._log.info if attempt.outcome is Outcome.SUCCESS else self._log.warning
        write(
            "task.attempt",
            attempt=attempt.attempt_number,
            reason_code=attempt.reason_code,
            outcome=attempt.outcome,
        )

    def _record_unreported(self, error: ProviderError, claim: Claim) -> ProviderError:
        """Put into health a failure that the provider never got to report."""
        request = self._request
        attempt = Attempt(
            *self._key,
            request.operation,
            claim.id,
            request.idempotency_key,
            request.correlation_id,
            attempt_number=self.attempts,
            max_attempts=self._provider_class.policy.retry.max_attempts,
            duration_ms=self._budget_ms if self.attempts else None,
            timeout_budget_ms=self._budget_ms,
            outcome=Outcome.DEAD_LETTER,
            reason_code=error.reason_code,
            retryable=error.retryable,
            http_status=None,
            created_at=datetime.now(UTC),
        )
        self._log_attempt(attempt)
        ProviderThread.current().record(attempt)
        return error

    def _release(self, claim: Claim, result_json: str | None) -> None:
        try:
            thread = ProviderThread.current()
            releasing = thread.store.release(claim, result_json, self._keep_seconds)
            thread.wait_for(releasing, _DATABASE_SECONDS)
        except (Unavailable, SetupError, TimeoutError) as error:
            # The claim runs out by itself, and a repeat then calls the provider again.
            self._log.warning("task.not_stored", cause=str(error))
