"""Builds the export service, and starts a worker if the process has the `exports` role."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from adapters.exports.encoders import installed_formats, open_encoder
from adapters.exports.folder import FolderStorage
from crossdock.composition.process import Process
from crossdock.settings import Role, Settings
from domain.concurrency.background import repeat, running
from domain.exports.finalizer import JobFinalizer
from domain.exports.metrics import ExportMetrics, QueueGauges
from domain.exports.ports import Storage
from domain.exports.runner import ExportRunner
from domain.exports.service import ExportService
from domain.exports.worker import ExportWorker
from domain.resilience.retry import RetryPolicy
from persistence.exports.built_in_source import BuiltInRowSource
from persistence.exports.first_recipe import record_first_recipe
from persistence.exports.jobs import PostgresJobStore
from persistence.exports.leases import PostgresLeaseStore
from persistence.exports.source import PostgresRowSource
from persistence.exports.source_database import SourceDatabase


@asynccontextmanager
async def open_storage(settings: Settings) -> AsyncIterator[Storage]:
    destination, s3 = settings.export_destination, settings.export.s3
    if not destination.startswith("s3://"):
        yield FolderStorage(Path(destination))
        return
    from adapters.exports.s3 import S3Storage, aws_session, open_s3  # boto is slow to import.

    session = aws_session(s3)
    async with open_s3(s3, session) as client:
        yield S3Storage(client, session, destination, s3)


async def start_exports(process: Process) -> ExportService:
    jobs = PostgresJobStore(process.database)
    storage = await process.stack.enter_async_context(open_storage(process.settings))
    if Role.EXPORTS in process.roles:
        await _start_worker(process, storage)
    if Role.EXPORTS in process.roles or Role.API in process.roles:
        gauges = QueueGauges(jobs, process.registry)
        refreshing = repeat(gauges.refresh, process.settings.finalizer.interval_ms / 1000)
        await process.stack.enter_async_context(running(refreshing))
    return ExportService(jobs, storage, process.signals, installed_formats())


async def _start_worker(process: Process, storage: Storage) -> None:
    settings = process.settings
    export, recipe = settings.export, settings.export_recipe()
    await record_first_recipe(process.database, recipe, is_worker=True)
    # The source gets its own pool, so that long copies never keep a lease from being renewed.
    url = export.source.url.get_secret_value() if export.source.url else settings.database_url
    source_database = SourceDatabase(
        url, settings.worker.concurrency, export.source.timeout_seconds
    )
    await process.stack.enter_async_context(source_database)
    source = (
        PostgresRowSource(source_database, export.source.query, export.escape_formulas)
        if export.source.query
        else BuiltInRowSource(source_database, export.escape_formulas)
    )
    leases = PostgresLeaseStore(process.database, settings.worker.lease.seconds, recipe)
    metrics = ExportMetrics(process.registry)
    runner = ExportRunner(
        leases=leases,
        source=source,
        storage=storage,
        open_encoder=open_encoder,
        recipe=recipe,
        retry=RetryPolicy.from_settings(settings.retry),
        metrics=metrics,
        allow_empty=export.on_empty == "header",
    )
    finalizer = JobFinalizer(leases, metrics)
    worker = ExportWorker(runner, finalizer, settings.worker, settings.file.reuse)
    await process.stack.enter_async_context(
        worker.running(process.signals, settings.finalizer.interval_ms / 1000)
    )
