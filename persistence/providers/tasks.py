from domain.providers.models import ProviderKey
from domain.providers.tasks import Claim, StoredSuccess, TaskRequest
from persistence.database import Database
from persistence.queries import load_queries

SQL = load_queries(__file__)


class PostgresTaskStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def claim(
        self, provider: ProviderKey, request: TaskRequest, seconds: float
    ) -> Claim | StoredSuccess | None:
        key = (*provider, request.operation, request.idempotency_key)
        if row := await self._database.row(SQL["claim"], *key, seconds):
            return Claim(*row)
        stored = await self._database.value(SQL["stored"], *key)
        return None if stored is None else StoredSuccess(stored)

    async def release(self, claim: Claim, result_json: str | None, keep_seconds: float) -> None:
        await self._database.fetch(SQL["release"], claim.id, result_json, keep_seconds)
