from adapters.providers.errors import classify
from crossdock.composition.process import Process
from domain.providers.metrics import ProviderMetrics
from domain.providers.runtime import ProviderRuntime
from domain.providers.service import ProviderService
from persistence.providers.store import PostgresProviderStore


async def start_providers(process: Process) -> tuple[ProviderRuntime, ProviderService]:
    store = PostgresProviderStore(process.database)
    metrics = ProviderMetrics(process.registry)
    runtime = ProviderRuntime(store, process.signals, metrics, process.settings.telemetry, classify)
    await process.stack.enter_async_context(runtime.running())
    return runtime, ProviderService(runtime, store, process.signals)
