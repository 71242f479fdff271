from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import datetime, timedelta
from uuid import uuid4

import asyncpg
from sqlalchemy import func
from sqlmodel import col, delete, select

from domain.paging import Slice, Window
from domain.providers.models import (
    CONTROL_TOPIC,
    Attempt,
    Execution,
    ExecutionFilter,
    Outcome,
    ProviderHealthState,
    ProviderKey,
    QuotaState,
    health_topic,
)
from domain.providers.ports import Activity, BreakerSnapshot, QuotaRule
from domain.providers.tally import Tally
from domain.resilience.circuit_breaker import BreakerState
from persistence.database import Connection, Database
from persistence.keyset import Keyset, Where
from persistence.providers.tables import HealthStateRow, OpenBreakerRow, QuotaOverrideRow
from persistence.queries import load_queries

SQL = load_queries(__file__)
_EXPIRY_BATCH = 10_000

EXECUTIONS = Keyset(
    columns=", ".join(field.name for field in fields(Execution)),
    source="provider_execution_metrics",
    key=("created_at", "id"),
    build=lambda row: Execution(**{**row, "outcome": Outcome(row["outcome"])}),
    descending=True,
)


class PostgresProviderStore:
    """Rows are always written in key order, so that two processes cannot deadlock."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._process_id = uuid4()

    async def record(
        self, attempts: Sequence[Attempt], activity: Mapping[ProviderKey, Activity]
    ) -> None:
        rows = [a if a.duration_ms is not None else a._replace(duration_ms=0) for a in attempts]
        ordered = sorted(activity.items())
        states = [(*k, a.last_success_at, a.last_error_at, a.last_error_code) for k, a in ordered]
        minutes = [
            (*key, minute, tally.attempts, tally.successes, tally.latencies)
            for key, each in ordered
            for minute, tally in each.minutes.items()
        ]
        async with self._database.transaction() as connection:
            await connection.copy_records_to_table(
                "provider_execution_metrics", records=rows, columns=Attempt._fields
            )
            await connection.executemany(SQL["save_activity"], states)
            await connection.executemany(SQL["add_to_minute"], minutes)
            await _announce(connection, activity)

    async def save_rates(self, keys: Collection[ProviderKey]) -> None:
        hour = await self._last_hour({key.tenant_id for key in keys})
        rates = [(*key, hour[key].success_rate, hour[key].p95_ms) for key in sorted(keys)]
        async with self._database.connection() as connection:
            await connection.executemany(SQL["save_rates"], rates)

    async def expire(self, retention: timedelta) -> None:
        await self._database.fetch(SQL["expire_rollups"], retention)
        for statement in (SQL["expire_attempts"], SQL["expire_task_keys"]):
            deleted = _EXPIRY_BATCH
            while deleted == _EXPIRY_BATCH:
                deleted = await self._database.value(statement, retention, _EXPIRY_BATCH)

    async def save_breakers(self, breakers: Mapping[ProviderKey, BreakerSnapshot]) -> None:
        rows = [(*key, *breakers[key], self._process_id) for key in sorted(breakers)]
        async with self._database.transaction() as connection:
            await connection.executemany(SQL["save_breaker"], rows)
            await _announce(connection, breakers)

    async def forget_breakers(self) -> None:
        ours = col(OpenBreakerRow.process_id) == self._process_id
        await self._database.run(delete(OpenBreakerRow).where(ours))

    async def cooling_breakers(self) -> dict[ProviderKey, BreakerSnapshot]:
        cooling = select(HealthStateRow).where(col(HealthStateRow.open_until) > func.now())
        return {
            _key(row): BreakerSnapshot(
                BreakerState.OPEN, row["consecutive_failures"], row["open_until"].timestamp()
            )
            for row in await self._database.run(cooling)
        }

    async def reset_breaker(self, key: ProviderKey) -> None:
        async with self._database.transaction() as connection:
            await connection.execute(SQL["reset_breaker"], *key)
            await connection.execute(SQL["close_everywhere"], *key)
            await _announce(connection, [key], CONTROL_TOPIC)

    async def recent_resets(self) -> dict[ProviderKey, datetime]:
        recent = col(HealthStateRow.reset_at) > func.now() - timedelta(days=1)
        rows = await self._database.run(select(HealthStateRow).where(recent))
        return {_key(row): row["reset_at"] for row in rows}

    async def reserve(self, key: ProviderKey, rule: QuotaRule, units: int) -> int:
        return int(await self._database.value(SQL["reserve"], *key, *rule, units))

    async def quota_state(self, key: ProviderKey, rule: QuotaRule | None) -> QuotaState | None:
        if rule:
            row = await self._database.row(SQL["quota_under_rule"], *key, *rule)
        else:
            row = await self._database.row(SQL["quota_as_stored"], *key)
        return QuotaState(**row) if row else None

    async def quota_overrides(self) -> dict[ProviderKey, QuotaRule]:
        rows = await self._database.run(select(QuotaOverrideRow))
        return {_key(row): QuotaRule(row["limit_count"], row["window_seconds"]) for row in rows}

    async def override_quota(self, key: ProviderKey, rule: QuotaRule | None) -> None:
        async with self._database.transaction() as connection:
            if rule:
                await connection.execute(SQL["override_quota"], *key, *rule)
            else:
                await connection.execute(SQL["drop_quota_override"], *key)
            await _announce(connection, [key], CONTROL_TOPIC)

    async def health(self, tenant: str) -> list[ProviderHealthState]:
        hour = await self._last_hour([tenant])
        states = []
        for row in await self._database.fetch(SQL["health"], tenant):
            tally = hour[ProviderKey(tenant, row["provider_name"], row["capability"])]
            states.append(
                ProviderHealthState(
                    **{**row, "breaker_state": BreakerState(row["breaker_state"])},
                    success_rate_1h=tally.success_rate,
                    p95_latency_ms_1h=tally.p95_ms,
                )
            )
        return states

    async def executions(self, where: ExecutionFilter, window: Window) -> Slice[Execution]:
        return await EXECUTIONS.page(self._database, _matching(where), window)

    async def count_executions(self, where: ExecutionFilter) -> int:
        return await EXECUTIONS.count(self._database, _matching(where))

    async def _last_hour(self, tenants: Collection[str]) -> defaultdict[ProviderKey, Tally]:
        hour: defaultdict[ProviderKey, Tally] = defaultdict(Tally)
        for row in await self._database.fetch(SQL["last_hour"], tenants):
            hour[_key(row)].add(Tally(row["attempts"], row["successes"], row["latencies"]))
        return hour


def _key(row: asyncpg.Record) -> ProviderKey:
    return ProviderKey(row["tenant_id"], row["provider_name"], row["capability"])


def _matching(where: ExecutionFilter) -> Where:
    return (
        Where()
        .also("tenant_id = {}", where.tenant_id)
        .given("correlation_id = {}", where.correlation_id)
        .given("provider_name = {}", where.provider_name)
        .given("outcome = {}", where.outcome)
    )


async def _announce(connection: Connection, keys: Iterable[ProviderKey], *topics: str) -> None:
    await connection.execute(SQL["notify"], {*topics, *(health_topic(k.tenant_id) for k in keys)})
