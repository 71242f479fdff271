import os
import socket
from collections.abc import Collection
from datetime import timedelta
from uuid import UUID, uuid4

import asyncpg

from domain.exports.models import Claim, Claimed, InputKey, InputStatus, JobStatus
from domain.exports.settings import ReuseSettings
from persistence.database import Database
from persistence.queries import load_queries

SQL = load_queries(__file__)


class PostgresLeaseStore:
    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease = timedelta(seconds=lease_seconds)
        self._owner = f"{socket.gethostname()}:{os.getpid()}"  # for people; the token fences

    async def claim(self, limit: int, places: int, reuse: ReuseSettings, alone: bool) -> Claimed:
        token, days = uuid4(), reuse.days if reuse.enabled else None
        rows = await self._database.fetch(
            SQL["claim"], limit, places, alone, days, reuse.verify, self._owner, token, self._lease
        )
        claims = [
            Claim(input_id, token, job_id, job_key, InputKey(*key), attempt, path)
            for job_id, reused, input_id, job_key, *key, attempt, path in rows
            if not reused
        ]
        return Claimed(claims, sum(row["reused"] for row in rows), {row["job_id"] for row in rows})

    async def renew(self, claims: Collection[Claim]) -> set[tuple[UUID, UUID]]:
        return {(row[0], row[1]) for row in await self._fenced("renew", claims, self._lease)}

    async def generated(self, claim: Claim, path: str) -> bool:
        (row,) = await self._fenced("generated", [claim], path)
        return bool(row["count"])

    async def reused(self, claims: Collection[Claim]) -> int:
        return len(await self._fenced("reused", claims, [c.reusable_path for c in claims]))

    async def fail(self, claim: Claim, message: str, retry_in: float | None) -> bool:
        wait = None if retry_in is None else timedelta(seconds=retry_in)
        return bool(await self._fenced("fail", [claim], message, wait))

    async def hand_back(self, claims: Collection[Claim]) -> None:
        await self._fenced("hand_back", claims)

    async def forget_files(self, claims: Collection[Claim]) -> None:
        await self._fenced("forget_files", claims, [c.reusable_path for c in claims])

    async def reclaim_expired(self, max_attempts: int) -> list[tuple[UUID, InputStatus]]:
        rows = await self._database.fetch(SQL["reclaim_expired"], max_attempts)
        return [(row["job_id"], InputStatus(row["status"])) for row in rows]

    async def has_input_to_run_alone(self) -> bool:
        return bool(await self._database.value(SQL["has_input_to_run_alone"]))

    async def settle(self, job_ids: Collection[UUID] | None) -> list[tuple[str, JobStatus]]:
        rows = await self._database.fetch(SQL["settle"], job_ids)
        return [(row["job_key"], JobStatus(row["status"])) for row in rows if row["status"]]

    async def _fenced(
        self, name: str, claims: Collection[Claim], *more: object
    ) -> list[asyncpg.Record]:
        inputs, tokens = [c.input_id for c in claims], {c.token for c in claims}
        return await self._database.fetch(SQL[name], inputs, tokens, *more)
