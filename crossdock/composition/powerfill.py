"""Builds the PowerFill service. A process with the `api` role also cleans up after old runs."""

from adapters.tables import read_batches
from crossdock.composition.process import Process
from crossdock.settings import Role
from domain.concurrency.background import repeat, running
from domain.powerfill.publishing import PURGE_GRACE, PublishingService
from domain.powerfill.reading import ReportService
from domain.powerfill.service import PowerFillService
from persistence.powerfill.rows import PostgresReportRows
from persistence.powerfill.runs import PostgresRunStore


async def start_powerfill(process: Process) -> PowerFillService:
    runs = PostgresRunStore(process.database)
    publishing = PublishingService(runs, read_batches, process.settings.powerfill)
    if Role.API in process.roles:
        cleaning_up = repeat(publishing.clean_up, PURGE_GRACE.total_seconds())
        await process.stack.enter_async_context(running(cleaning_up))
    reports = ReportService(runs, PostgresReportRows(process.database), process.signals)
    return PowerFillService(publishing, reports)
