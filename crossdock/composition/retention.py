from crossdock.composition.process import Process
from domain.concurrency.background import repeat, running
from domain.retention.purger import PURGE_INTERVAL_SECONDS, Purger
from persistence.retention.store import PostgresRetentionStore


async def start_retention(process: Process) -> None:
    purger = Purger(PostgresRetentionStore(process.database), process.settings.retention)
    if purger.ages:
        purging = repeat(purger.purge_in_background, PURGE_INTERVAL_SECONDS)
        await process.stack.enter_async_context(running(purging))
