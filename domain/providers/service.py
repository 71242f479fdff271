"""Health, history and controls for the people on call."""

from collections.abc import AsyncGenerator, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import Signals
from domain.errors import Forbidden, InvalidInput, NotFound
from domain.formats.text import check_filters
from domain.paging import Cursors, Page, PageRequest, integer_key, later_filters, time_key
from domain.periods import DEFAULT_BUCKETS, Bucket, timeline
from domain.providers.models import (
    Execution,
    ExecutionFilter,
    HealthSummary,
    Outcome,
    ProviderHealthState,
    ProviderKey,
    ProviderPoint,
    health_topic,
)
from domain.providers.ports import ProviderStore, QuotaRule
from domain.providers.quotas import quota_key
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import MAX_QUOTA, MAX_WINDOW_SECONDS, QuotaSettings
from domain.providers.tally import Tally

log = structlog.get_logger()

_SERIES_KEPT = timedelta(days=31)


class ProviderService:
    """Reports the providers' health and past attempts, sets quotas and resets breakers."""

    def __init__(self, runtime: ProviderRuntime, store: ProviderStore, signals: Signals) -> None:
        self._runtime = runtime
        self._store = store
        self._signals = signals

    async def health(self, caller: Caller) -> HealthSummary:
        caller.require(Scope.HEALTH_READ)
        states = (await self._states(caller.tenant)).items()
        providers = [await self._with_quota(key, state) for key, state in states]
        return HealthSummary(caller.tenant, datetime.now(UTC), providers)

    def watch_health(self, caller: Caller) -> AsyncGenerator[HealthSummary, None]:
        caller.require(Scope.HEALTH_READ)
        return self._signals.changes(health_topic(caller.tenant), partial(self.health, caller))

    async def executions(
        self,
        caller: Caller,
        page: PageRequest,
        correlation_id: str | None = None,
        provider_name: str | None = None,
        outcome: Outcome | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        reason_code: str | None = None,
    ) -> Page[Execution]:
        caller.require(Scope.HEALTH_READ)
        check_filters(correlationId=correlation_id, reasonCode=reason_code)
        name = await self._stored_name(caller, provider_name)
        reason_code = reason_code and reason_code.lower()
        where = ExecutionFilter(
            caller.tenant, correlation_id, name, outcome, since, until, reason_code
        )
        cursors = Cursors({"created_at": time_key, "id": integer_key}, where, *later_filters(where))
        found = await self._store.executions(where, cursors.window(page))
        return Page(found, cursors, partial(self._store.count_executions, where))

    async def series(
        self,
        caller: Caller,
        provider_name: str | None,
        bucket: Bucket,
        since: datetime | None,
        until: datetime | None,
        time_zone: str | None,
        fill: bool,
    ) -> list[ProviderPoint]:
        """Traffic, failures and latency over time, oldest first."""
        caller.require(Scope.HEALTH_READ)
        default_buckets = 60 if bucket is Bucket.MINUTE else DEFAULT_BUCKETS
        line = timeline(bucket, since, until, time_zone, default_buckets)
        name = await self._stored_name(caller, provider_name)
        tallies = await self._store.series(caller.tenant, name, line)
        if fill:
            kept_since = datetime.now(UTC) - _SERIES_KEPT
            known = {key.provider_name for key in await self._states(caller.tenant)}
            for each in known if name is None else known & {name}:
                for index, start in enumerate(line.bucket_starts):
                    if start >= kept_since:  # Before then, a zero would not be known to be true.
                        tallies.setdefault((index, each), Tally())
        return [
            ProviderPoint(
                provider,
                line.bucket_starts[index],
                tally.attempts,
                tally.attempts - tally.successes,
                tally.success_rate,
                *map(tally.percentile_ms, (50, 95, 99)),
            )
            for (index, provider), tally in sorted(tallies.items())
        ]

    async def _stored_name(self, caller: Caller, name: str | None) -> str | None:
        check_filters(providerName=name)
        return None if name is None else _as_spelled_in(await self._states(caller.tenant), name)

    async def set_quota(
        self,
        caller: Caller,
        provider_name: str,
        capability: str | None,
        limit: int | None,
        window_seconds: int | None,
    ) -> ProviderHealthState:
        """Override the configured quota, or with no limit, go back to it."""
        caller.require(Scope.ADMIN)
        if limit is not None and not 0 <= limit <= MAX_QUOTA:
            raise InvalidInput(f"limit must be from 0 to {MAX_QUOTA}")
        if window_seconds is not None and not 1 <= window_seconds <= MAX_WINDOW_SECONDS:
            raise InvalidInput(f"windowSeconds must be from 1 to {MAX_WINDOW_SECONDS}")
        key = await self._find(caller.tenant, provider_name, capability)
        configured = self._configured_quota(key)
        owner = quota_key(key, configured)
        if not caller.grant.covers(owner.tenant_id):
            raise Forbidden("All tenants share this quota, so setting it takes all tenants")
        rule = None
        if limit is not None:
            current = self._runtime.quotas.rule(owner, configured) or QuotaSettings(limit=0)
            rule = QuotaRule(limit, window_seconds or current.window_seconds)
        await self._store.override_quota(owner, rule)
        return await self._apply_and_report("quota.set", caller, key)

    async def reset_breaker(
        self, caller: Caller, provider_name: str, capability: str | None
    ) -> ProviderHealthState:
        caller.require(Scope.ADMIN)
        key = await self._find(caller.tenant, provider_name, capability)
        await self._store.reset_breaker(key)
        return await self._apply_and_report("breaker.reset", caller, key)

    async def _apply_and_report(
        self, event: str, caller: Caller, key: ProviderKey
    ) -> ProviderHealthState:
        # Other processes hear by NOTIFY. This one must not answer before it has acted.
        await self._runtime.load_controls()
        log.info(
            event,
            provider=key.provider_name,
            tenant=key.tenant_id,
            by=caller.grant.name,
            request_id=caller.request_id,
        )
        return await self._with_quota(key, (await self._states(key.tenant_id))[key])

    async def _states(self, tenant: str) -> dict[ProviderKey, ProviderHealthState]:
        """The providers that this process has, and those that any process has called."""
        states = {names: ProviderHealthState(*names) for names in self._runtime.policies}
        for state in await self._store.health(tenant):
            states[state.provider_name, state.capability] = state
        return {ProviderKey(tenant, *names): states[names] for names in sorted(states)}

    async def _find(self, tenant: str, name: str, capability: str | None) -> ProviderKey:
        known = await self._states(tenant)
        name = _as_spelled_in(known, name)
        found = [k for k in known if k.provider_name == name and capability in (None, k.capability)]
        if not found:
            names = ", ".join(f"{key.provider_name} ({key.capability})" for key in known)
            raise NotFound(f"No such provider. The providers are: {names or 'none'}")
        if len(found) > 1:
            choices = ", ".join(key.capability for key in found)
            raise InvalidInput(f"capability is required for this provider: one of {choices}")
        return found[0]

    def _configured_quota(self, key: ProviderKey) -> QuotaSettings | None:
        policy = self._runtime.policies.get((key.provider_name, key.capability))
        return policy.quota if policy else None

    async def _with_quota(
        self, key: ProviderKey, state: ProviderHealthState
    ) -> ProviderHealthState:
        configured = self._configured_quota(key)
        owner = quota_key(key, configured)
        rule = self._runtime.quotas.rule(owner, configured)
        # A provider that only other processes have may have a quota that we know nothing of.
        if rule is None and (key.provider_name, key.capability) in self._runtime.policies:
            return state
        return replace(state, quota=await self._store.quota_state(owner, rule))


def _as_spelled_in(known: Iterable[ProviderKey], name: str) -> str:
    """People write CDS, as the settings do, for the provider `cds`. An exact match comes first."""
    names = [key.provider_name for key in known]
    if name in names:
        return name
    return next((each for each in names if each.casefold() == name.casefold()), name)
