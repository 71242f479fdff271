"""The composition root: builds every service from the settings, and runs what they need."""

from crossdock.composition.access import build_authenticator
from crossdock.composition.decisions import start_decisions
from crossdock.composition.exports import start_exports
from crossdock.composition.fetch import build_fetch
from crossdock.composition.powerfill import start_powerfill
from crossdock.composition.process import Process, open_process
from crossdock.composition.providers import start_providers
from crossdock.composition.readiness import start_readiness_gauge
from crossdock.composition.retention import start_retention
from domain.services import Services

__all__ = ["Process", "build_services", "open_process", "start_providers"]


async def build_services(process: Process) -> Services:
    runtime, providers = await start_providers(process)
    await start_retention(process)
    await start_readiness_gauge(process)
    return Services(
        authenticator=await build_authenticator(process),
        limits=process.settings.limits,
        fetch=build_fetch(process.settings.catalog(), runtime, process.tracing),
        providers=providers,
        exports=await start_exports(process),
        decisions=await start_decisions(process),
        powerfill=await start_powerfill(process),
    )
