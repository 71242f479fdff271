"""Builds the decision service, and starts the consumer if the process has the `ingest` role."""

from crossdock.composition.process import Process
from crossdock.settings import Role, Settings
from domain.decisions.consumer import consuming
from domain.decisions.ingestor import Ingestor
from domain.decisions.metrics import DecisionMetrics
from domain.decisions.ports import Broker
from domain.decisions.service import DecisionService
from domain.decisions.validation import EventValidator
from persistence.decisions.store import PostgresDecisionStore


def build_broker(settings: Settings) -> Broker | None:
    if settings.kafka.bootstrap_servers is None:
        return None
    from adapters.decisions.broker import KafkaBroker

    return KafkaBroker(settings.kafka, settings.env)


def build_ingestor(process: Process) -> Ingestor:
    store = PostgresDecisionStore(process.database)
    metrics = DecisionMetrics(process.registry)
    return Ingestor(EventValidator(process.settings.decisions), store, metrics)


async def start_decisions(process: Process) -> DecisionService:
    settings = process.settings
    ingestor = build_ingestor(process)
    broker = build_broker(settings)
    if broker and Role.INGEST in process.roles:
        await process.stack.enter_async_context(consuming(broker, ingestor, settings.kafka))
    return DecisionService(ingestor, broker, settings.http_ingestion_is_on)
