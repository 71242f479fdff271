import os
import socket
from collections.abc import Collection
from datetime import timedelta
from uuid import UUID, uuid4

from domain.exports.models import Claim, Claimed, FileFormat, InputKey, InputStatus, JobStatus
from domain.exports.recipe import Recipe
from domain.exports.settings import ReuseSettings
from persistence.database import Database
from persistence.queries import load_fragments, load_queries

SQL = load_queries(__file__, load_fragments(__file__))


class PostgresLeaseStore:
    """The queue of export inputs, as one worker uses it.

    A claim puts a new token on its inputs, and leases them for `lease_seconds`. Every later write
    names that token, so it changes nothing once the lease has passed to another worker.
    """

    def __init__(self, database: Database, lease_seconds: float, recipe: Recipe) -> None:
        self._database = database
        self._recipe = recipe
        self._lease = timedelta(seconds=lease_seconds)
        # This only tells an operator who holds an input. No statement depends on it.
        self._owner = f"{socket.gethostname()}:{os.getpid()}"

    async def claim(
        self,
        limit: int,
        free_slots: int,
        reuse: ReuseSettings,
        alone: bool,
        smallest_first: int = 0,
    ) -> Claimed:
        token = uuid4()
        rows = await SQL.claim(
            self._database,
            limit=limit,
            generate_limit=free_slots,
            smallest_first=smallest_first,
            alone=alone,
            recipe=self._recipe.digest,
            address_prefix=self._recipe.address_prefix,
            reuse_days=reuse.days if reuse.enabled else None,
            verify=reuse.verify,
            owner=self._owner,
            token=token,
            lease=self._lease,
        )
        # A row is either an input that we now hold, or a job's count of inputs that were reused.
        claims = [
            Claim(input_id, token, job_id, job_key, InputKey(*key), attempt, path, FileFormat(kind))
            for job_id, reused, input_id, job_key, *key, attempt, path, kind in rows
            if not reused
        ]
        reused_count = sum(row["reused"] for row in rows)
        job_ids = {row["job_id"] for row in rows}
        return Claimed(claims, reused_count, job_ids)

    async def renew(self, claims: Collection[Claim]) -> set[tuple[UUID, UUID]]:
        rows = await SQL.renew(self._database, **_ids_and_tokens(claims), lease=self._lease)
        return {(row["input_id"], row["lease_token"]) for row in rows}

    async def generated(self, claim: Claim, path: str) -> bool:
        marked = await SQL.mark_generated(
            self._database, **_ids_and_tokens([claim]), path=path, recipe=self._recipe.digest
        )
        return bool(marked)

    async def reused(self, claims: Collection[Claim]) -> int:
        paths = [claim.reusable_path for claim in claims]
        return len(await SQL.mark_reused(self._database, **_ids_and_tokens(claims), paths=paths))

    async def fail(self, claim: Claim, message: str, retry_in: float | None) -> bool:
        failed = await SQL.mark_failed(
            self._database,
            **_ids_and_tokens([claim]),
            message=message,
            retry_in=None if retry_in is None else timedelta(seconds=retry_in),
        )
        return bool(failed)

    async def hand_back(self, claims: Collection[Claim]) -> None:
        await SQL.hand_back(self._database, **_ids_and_tokens(claims))

    async def forget_files(self, claims: Collection[Claim]) -> None:
        paths = [claim.reusable_path for claim in claims]
        await SQL.forget_files(self._database, **_ids_and_tokens(claims), paths=paths)

    async def reclaim_expired(self, max_attempts: int) -> list[tuple[UUID, InputStatus]]:
        rows = await SQL.reclaim_expired(self._database, max_attempts=max_attempts)
        return [(row["job_id"], InputStatus(row["status"])) for row in rows]

    async def has_input_to_run_alone(self) -> bool:
        return bool(await SQL.has_input_to_run_alone(self._database))

    async def count_inputs_left(self) -> None:
        await SQL.count_inputs_left(self._database)

    async def end_finished_jobs(
        self, job_ids: Collection[UUID] | None
    ) -> list[tuple[str, JobStatus]]:
        rows = await SQL.end_finished_jobs(self._database, job_ids=job_ids)
        return [(row["job_key"], JobStatus(row["status"])) for row in rows if row["status"]]


def _ids_and_tokens(claims: Collection[Claim]) -> dict[str, Collection[UUID]]:
    """The parameters of the condition `still_held`."""
    return {
        "input_ids": [claim.input_id for claim in claims],
        "tokens": {claim.token for claim in claims},
    }
