from domain.providers.models import ProviderKey
from domain.providers.tasks import Claim, StoredSuccess, TaskRequest
from persistence.database import Database
from persistence.queries import load_queries

SQL = load_queries(__file__)


class PostgresTaskStore:
    """Keeps the idempotency keys of Celery tasks, so that one worker at a time runs a key."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def claim(
        self, provider: ProviderKey, request: TaskRequest, seconds: float
    ) -> Claim | StoredSuccess | None:
        key = {
            **provider._asdict(),
            "operation": request.operation,
            "idempotency_key": request.idempotency_key,
        }
        if row := await SQL.claim(self._database, **key, claim_seconds=seconds):
            return Claim(row["id"], row["crashes"])
        # Either the task has succeeded, or another worker is running it.
        stored = await SQL.stored_result(self._database, **key)
        return None if stored is None else StoredSuccess(stored)

    async def release(self, claim: Claim, result_json: str | None, keep_seconds: float) -> None:
        await SQL.release(
            self._database, id=claim.id, result=result_json, keep_seconds=keep_seconds
        )
