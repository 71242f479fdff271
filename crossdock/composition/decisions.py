"""Builds the decision service, and starts the consumer if the process has the `ingest` role."""

from crossdock.composition.process import Process
from crossdock.settings import Role, Settings
from domain.concurrency.background import repeat, running
from domain.decisions.consumer import consuming
from domain.decisions.ingestor import Ingestor
from domain.decisions.metrics import DecisionMetrics
from domain.decisions.ports import Broker
from domain.decisions.registered_schemas import RegisteredSchemas, SchemaRegistry
from domain.decisions.service import DecisionService
from domain.decisions.validation import EventValidator
from persistence.decisions.store import PostgresDecisionStore
from persistence.decisions.totals import FOLD_SECONDS


def build_broker(settings: Settings) -> Broker | None:
    if settings.kafka.bootstrap_servers is None:
        return None
    from adapters.decisions.broker import KafkaBroker

    return KafkaBroker(settings.kafka, settings.env)


def build_ingestor(process: Process) -> Ingestor:
    store = PostgresDecisionStore(process.database)
    metrics = DecisionMetrics(process.registry)
    settings = process.settings.decisions
    return Ingestor(
        EventValidator(settings),
        store,
        metrics,
        RegisteredSchemas(_build_schema_registry(process.settings)),
        keep_first=settings.on_conflict == "keepFirst",
    )


def _build_schema_registry(settings: Settings) -> SchemaRegistry | None:
    if settings.kafka.schema_registry is None:
        return None
    from adapters.decisions.schema_registry import HttpSchemaRegistry

    return HttpSchemaRegistry(settings.kafka.schema_registry)


async def start_decisions(process: Process) -> DecisionService:
    settings = process.settings
    ingestor = build_ingestor(process)
    broker = build_broker(settings)
    if broker and Role.INGEST in process.roles:
        await process.stack.enter_async_context(consuming(broker, ingestor, settings.kafka))
    if Role.INGEST in process.roles or Role.API in process.roles:
        folding = repeat(PostgresDecisionStore(process.database).fold_changes, FOLD_SECONDS)
        await process.stack.enter_async_context(running(folding))
    return DecisionService(ingestor, broker, settings.http_ingestion_is_on)
