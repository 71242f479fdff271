"""Builds the export service, and starts a worker if the process has the `exports` role."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from adapters.exports.folder import FolderStorage
from crossdock.composition.process import Process
from crossdock.settings import Role, Settings
from domain.exports.finalizer import JobFinalizer
from domain.exports.metrics import ExportMetrics
from domain.exports.ports import JobStore, Storage
from domain.exports.runner import ExportRunner
from domain.exports.service import ExportService
from domain.exports.worker import ExportWorker
from domain.resilience.retry import RetryPolicy
from persistence.database import Database
from persistence.exports.built_in_source import BuiltInRowSource
from persistence.exports.jobs import PostgresJobStore
from persistence.exports.leases import PostgresLeaseStore
from persistence.exports.source import PostgresRowSource


@asynccontextmanager
async def open_storage(settings: Settings) -> AsyncIterator[Storage]:
    destination = settings.export.destination or str(settings.data_dir / "exports")
    if not destination.startswith("s3://"):
        yield FolderStorage(Path(destination))
        return
    from adapters.exports.s3 import S3Storage, open_s3  # boto takes a second to import

    async with open_s3(settings.export.s3) as client:
        yield S3Storage(client, destination, settings.export.s3)


async def start_exports(process: Process) -> ExportService:
    jobs = PostgresJobStore(process.database)
    storage = await process.stack.enter_async_context(open_storage(process.settings))
    if Role.EXPORTS in process.roles:
        await _start_worker(process, jobs, storage)
    return ExportService(jobs, storage, process.signals)


async def _start_worker(process: Process, jobs: JobStore, storage: Storage) -> None:
    settings = process.settings
    export = settings.export
    # The source gets its own pool, so that long copies never keep a lease from being renewed.
    url = export.source.url.get_secret_value() if export.source.url else settings.database_url
    source_database = Database(
        url,
        settings.worker.concurrency,
        export.source.timeout_seconds,
        "export.source.timeoutSeconds",
    )
    await process.stack.enter_async_context(source_database)
    source = (
        PostgresRowSource(source_database, export.source.query, export.escape_formulas)
        if export.source.query
        else BuiltInRowSource(source_database, export.escape_formulas)
    )
    leases = PostgresLeaseStore(process.database, settings.worker.lease.seconds)
    metrics = ExportMetrics(process.registry)
    runner = ExportRunner(
        leases=leases,
        source=source,
        storage=storage,
        retry=RetryPolicy.from_settings(settings.retry),
        metrics=metrics,
        allow_empty=export.on_empty == "header",
    )
    finalizer = JobFinalizer(leases, jobs, metrics)
    worker = ExportWorker(runner, finalizer, settings.worker, settings.file.reuse)
    await process.stack.enter_async_context(
        worker.running(process.signals, settings.finalizer.interval_ms / 1000)
    )
