"""Quotas, exact across processes because every unit is taken in the database."""

import asyncio
import time

import structlog

from domain.access.caller import EVERY
from domain.concurrency.background import cancel_and_wait
from domain.errors import Unavailable
from domain.providers.errors import ProviderQuotaExceededError, QuotaUnreadableError
from domain.providers.metrics import ProviderMetrics
from domain.providers.models import ProviderKey
from domain.providers.ports import ProviderStore, QuotaRule
from domain.providers.settings import QuotaSettings

log = structlog.get_logger()

# Whether a waiting attempt got its unit. None means that the quota could not be read.
Verdict = asyncio.Future[bool | None]


def quota_key(key: ProviderKey, configured: QuotaSettings | None) -> ProviderKey:
    """The key that a quota is counted under. One that all tenants share has the tenant `*`."""
    return key._replace(tenant_id=EVERY) if configured and configured.scope == "provider" else key


class Quotas:
    """Takes one unit of quota for each attempt. Attempts that wait together share a statement."""

    def __init__(self, store: ProviderStore, metrics: ProviderMetrics) -> None:
        self._store = store
        self._metrics = metrics
        # The quotas that operators have set, which win over the configured ones.
        self._overrides: dict[ProviderKey, QuotaRule] = {}
        # The attempts that wait for a unit. A key is here for as long as its task is running.
        self._waiting: dict[ProviderKey, set[Verdict]] = {}
        self._reservers: set[asyncio.Task[None]] = set()
        # The quotas that refused their latest attempt, each with the time that its window ends.
        self._spent_until: dict[ProviderKey, float] = {}

    @property
    def has_overrides(self) -> bool:
        return bool(self._overrides)

    async def load_overrides(self) -> None:
        overrides = await self._store.quota_overrides()
        for key in list(self._spent_until):
            if overrides.get(key) != self._overrides.get(key):
                del self._spent_until[key]
        self._overrides = overrides

    def spent_keys(self) -> list[ProviderKey]:
        now = time.time()
        self._spent_until = {key: end for key, end in self._spent_until.items() if end > now}
        return list(self._spent_until)

    def rule(self, key: ProviderKey, configured: QuotaSettings | None) -> QuotaRule | None:
        """The rule in force for a `quota_key`, or None if there is no quota."""
        override = self._overrides.get(key)
        if override or configured is None:
            return override
        return QuotaRule(configured.limit, configured.window_seconds)

    async def reserve(
        self, key: ProviderKey, configured: QuotaSettings | None, remaining_seconds: float
    ) -> None:
        """Take one unit for one attempt, or raise the refusal."""
        key = quota_key(key, configured)
        if self.rule(key, configured) is None:
            return
        # An override with no configured quota takes the default timeout and `onUnavailable`.
        settings = configured or QuotaSettings(limit=0)
        verdict: Verdict = asyncio.get_running_loop().create_future()
        if key not in self._waiting:
            self._waiting[key] = set()
            reserver = asyncio.create_task(self._reserve_for_waiters(key, configured))
            self._reservers.add(reserver)
            reserver.add_done_callback(self._reservers.discard)
        waiting = self._waiting[key]
        waiting.add(verdict)
        try:
            async with asyncio.timeout(min(settings.timeout_ms / 1000, remaining_seconds)):
                granted = await verdict
        except TimeoutError:
            granted = None
        finally:
            waiting.discard(verdict)
        if granted is False:
            raise ProviderQuotaExceededError("its quota is spent")
        if granted is None:
            if settings.on_unavailable == "refuse":
                raise QuotaUnreadableError("its quota could not be read")
            self._metrics.unchecked.labels(key.provider_name).inc()

    async def close(self) -> None:
        await cancel_and_wait(self._reservers)

    async def _reserve_for_waiters(
        self, key: ProviderKey, configured: QuotaSettings | None
    ) -> None:
        """Serve all who wait with one statement, since one each would queue on the same row."""
        waiting = self._waiting[key]
        try:
            while waiting:
                batch = list(waiting)
                waiting.clear()
                granted = await self._take(key, self.rule(key, configured), len(batch))
                still_waiting = [verdict for verdict in batch if not verdict.done()]
                for position, verdict in enumerate(still_waiting):
                    verdict.set_result(None if granted is None else position < granted)
        finally:
            del self._waiting[key]

    async def _take(self, key: ProviderKey, rule: QuotaRule | None, units: int) -> int | None:
        if rule is None:
            return units
        try:
            granted = await self._store.reserve(key, rule, units)
        except Unavailable:
            return None
        except Exception:
            log.exception("quota.failed", provider=key.provider_name)
            return None
        if granted < units:
            self._spent_until[key] = (time.time() // rule.window_seconds + 1) * rule.window_seconds
        else:
            self._spent_until.pop(key, None)
        return granted
