from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import datetime, timedelta
from uuid import uuid4

import asyncpg
from sqlalchemy import ClauseElement, func
from sqlalchemy.dialects.postgresql import insert
from sqlmodel import col, delete, select

from domain.paging import Slice, Window
from domain.periods import Bucket, Timeline, pieces, round_down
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
from persistence.database import Connection, Database, sql_and_values
from persistence.keyset import Keyset, Where
from persistence.providers.tables import HealthStateRow, OpenBreakerRow, QuotaOverrideRow
from persistence.queries import load_fragments, load_queries, quoted

SQL = load_queries(__file__, load_fragments(__file__))
_EXPIRY_BATCH = 10_000

EXECUTIONS = Keyset(
    columns=", ".join(field.name for field in fields(Execution)),
    source=quoted("provider_execution_metrics"),
    key=("created_at", "id"),
    to_item=lambda row: Execution(**{**row, "outcome": Outcome(row["outcome"])}),
    descending=True,
)


class PostgresProviderStore:
    """Keeps what processes share about providers: attempts, health, breakers and quotas.

    Rows are always written in the order of their keys, so that two processes cannot deadlock.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        # Each process has breakers of its own, and saves them under this id.
        self._process_id = uuid4()

    async def record(
        self, attempts: Sequence[Attempt], activity: Mapping[ProviderKey, Activity]
    ) -> None:
        attempt_rows = [
            attempt if attempt.duration_ms is not None else attempt._replace(duration_ms=0)
            for attempt in attempts
        ]
        in_key_order = sorted(activity.items())
        health_rows = [
            {
                **key._asdict(),
                "last_success_at": recent.last_success_at,
                "last_error_at": recent.last_error_at,
                "last_error_code": recent.last_error_code,
            }
            for key, recent in in_key_order
        ]
        minute_rows = [
            {
                **key._asdict(),
                "minute": minute,
                "attempts": tally.attempts,
                "successes": tally.successes,
                "latencies": tally.latencies,
            }
            for key, recent in in_key_order
            for minute, tally in recent.minutes.items()
        ]
        async with self._database.transaction() as connection:
            await connection.copy_records_to_table(
                "provider_execution_metrics", records=attempt_rows, columns=Attempt._fields
            )
            await SQL.save_activity(connection, health_rows)
            await SQL.add_to_minute(connection, minute_rows)
            await _notify_health_changed(connection, activity)

    async def save_rates(self, keys: Collection[ProviderKey]) -> None:
        hour = await self._last_hour({key.tenant_id for key in keys})
        rates = [
            {**key._asdict(), "success_rate": hour[key].success_rate, "p95_ms": hour[key].p95_ms}
            for key in sorted(keys)
        ]
        async with self._database.connection() as connection:
            await SQL.save_rates(connection, rates)

    async def expire(self, retention: timedelta) -> None:
        await SQL.expire_summaries(self._database, retention=retention)
        # Attempts go first, because they refer to task keys.
        for expire_batch in (SQL.expire_attempts, SQL.expire_task_keys):
            deleted = _EXPIRY_BATCH
            while deleted == _EXPIRY_BATCH:
                deleted = await expire_batch(
                    self._database, retention=retention, batch_size=_EXPIRY_BATCH
                )

    async def save_breakers(self, breakers: Mapping[ProviderKey, BreakerSnapshot]) -> None:
        rows = [
            {
                **key._asdict(),
                "process_id": self._process_id,
                "state": breakers[key].state,
                "consecutive_failures": breakers[key].consecutive_failures,
                "open_until": breakers[key].open_until,
            }
            for key in sorted(breakers)
        ]
        async with self._database.transaction() as connection:
            await SQL.save_breaker(connection, rows)
            await _notify_health_changed(connection, breakers)

    async def forget_breakers(self) -> None:
        ours = col(OpenBreakerRow.process_id) == self._process_id
        await self._database.run(delete(OpenBreakerRow).where(ours))

    async def cooling_breakers(self) -> dict[ProviderKey, BreakerSnapshot]:
        cooling = select(HealthStateRow).where(col(HealthStateRow.open_until) > func.now())
        return {
            _provider_key(row): BreakerSnapshot(
                BreakerState.OPEN, row["consecutive_failures"], row["open_until"].timestamp()
            )
            for row in await self._database.run(cooling)
        }

    async def reset_breaker(self, key: ProviderKey) -> None:
        close_in_every_process = delete(OpenBreakerRow).filter_by(**key._asdict())
        async with self._database.transaction() as connection:
            await SQL.reset_breaker(connection, **key._asdict())
            await connection.execute(*sql_and_values(close_in_every_process))
            await _notify_health_changed(connection, [key], other_topics=[CONTROL_TOPIC])

    async def recent_resets(self) -> dict[ProviderKey, datetime]:
        recent = col(HealthStateRow.reset_at) > func.now() - timedelta(days=1)
        rows = await self._database.run(select(HealthStateRow).where(recent))
        return {_provider_key(row): row["reset_at"] for row in rows}

    async def reserve(self, key: ProviderKey, rule: QuotaRule, units: int) -> int:
        granted = await SQL.reserve_quota(
            self._database,
            **key._asdict(),
            limit=rule.limit,
            window_seconds=rule.window_seconds,
            units=units,
        )
        return int(granted)

    async def quota_state(self, key: ProviderKey, rule: QuotaRule | None) -> QuotaState | None:
        if rule:
            row = await SQL.quota_under_rule(
                self._database,
                **key._asdict(),
                limit=rule.limit,
                window_seconds=rule.window_seconds,
            )
        else:
            row = await SQL.quota_as_stored(self._database, **key._asdict())
        return QuotaState(**row) if row else None

    async def quota_overrides(self) -> dict[ProviderKey, QuotaRule]:
        rows = await self._database.run(select(QuotaOverrideRow))
        return {
            _provider_key(row): QuotaRule(row["limit_count"], row["window_seconds"]) for row in rows
        }

    async def override_quota(self, key: ProviderKey, rule: QuotaRule | None) -> None:
        change: ClauseElement
        if rule:
            quota = {"limit_count": rule.limit, "window_seconds": rule.window_seconds}
            change = (
                insert(QuotaOverrideRow)
                .values(**key._asdict(), **quota)
                .on_conflict_do_update(index_elements=key._fields, set_=quota)
            )
        else:
            change = delete(QuotaOverrideRow).filter_by(**key._asdict())
        async with self._database.transaction() as connection:
            await connection.execute(*sql_and_values(change))
            await _notify_health_changed(connection, [key], other_topics=[CONTROL_TOPIC])

    async def health(self, tenant: str) -> list[ProviderHealthState]:
        hour = await self._last_hour([tenant])
        states = []
        for row in await SQL.health(self._database, tenant_id=tenant):
            tally = hour[ProviderKey(tenant, row["provider_name"], row["capability"])]
            states.append(
                ProviderHealthState(
                    **{**row, "breaker_state": BreakerState(row["breaker_state"])},
                    success_rate_1h=tally.success_rate,
                    p95_latency_ms_1h=tally.p95_ms,
                )
            )
        return states

    async def series(
        self, tenant: str, provider_name: str | None, line: Timeline
    ) -> dict[tuple[int, str], Tally]:
        tallies: defaultdict[tuple[int, str], Tally] = defaultdict(Tally)
        from_a_whole_minute = replace(line, since=round_down(line.since, Bucket.MINUTE.value))
        if stretches := pieces(from_a_whole_minute, [Bucket.HOUR.value]):
            buckets, starts, ends, grains = zip(*stretches, strict=True)
            async with self._database.planning_afresh() as connection:
                rows = await SQL.tallies(
                    connection,
                    tenant_id=tenant,
                    provider_name=provider_name,
                    starts=starts,
                    ends=ends,
                    in_hours=list(map(bool, grains)),
                    buckets=buckets,
                )
            for bucket, name, *tally in rows:
                tallies[bucket, name].add(Tally(*tally))
        return dict(tallies)

    async def executions(self, where: ExecutionFilter, window: Window) -> Slice[Execution]:
        return await EXECUTIONS.page(self._database, _matching(where), window)

    async def count_executions(self, where: ExecutionFilter) -> int:
        return await EXECUTIONS.count(self._database, _matching(where))

    async def _last_hour(self, tenants: Collection[str]) -> defaultdict[ProviderKey, Tally]:
        hour: defaultdict[ProviderKey, Tally] = defaultdict(Tally)
        for row in await SQL.minutes_of_last_hour(self._database, tenant_ids=tenants):
            hour[_provider_key(row)].add(Tally(row["attempts"], row["successes"], row["latencies"]))
        return hour


def _provider_key(row: asyncpg.Record) -> ProviderKey:
    return ProviderKey(row["tenant_id"], row["provider_name"], row["capability"])


def _matching(where: ExecutionFilter) -> Where:
    return (
        Where()
        .equal("tenant_id", where.tenant_id)
        .if_given("correlation_id", "=", where.correlation_id)
        .if_given("provider_name", "=", where.provider_name)
        .if_given("outcome", "=", where.outcome)
        .if_given("reason_code", "=", where.reason_code)
        .if_given("created_at", ">=", where.since)
        .if_given("created_at", "<", where.until)
    )


async def _notify_health_changed(
    connection: Connection, keys: Iterable[ProviderKey], *, other_topics: Iterable[str] = ()
) -> None:
    topics = {health_topic(key.tenant_id) for key in keys}
    await SQL.notify(connection, topics=topics.union(other_topics))
