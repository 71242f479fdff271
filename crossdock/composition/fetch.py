from typing import TYPE_CHECKING

from adapters.fetch.http import HttpProvider, tls_context
from adapters.fetch.own_class import build_own_provider, load_class
from crossdock.settings import Settings
from domain.fetch.catalog import Catalog
from domain.fetch.service import FetchService
from domain.providers.base import ProviderBase
from domain.providers.runtime import ProviderRuntime

if TYPE_CHECKING:
    from adapters.tracing import Tracing


def build_fetch(
    catalog: Catalog, runtime: ProviderRuntime, tracing: "Tracing | None"
) -> FetchService:
    providers: dict[str, ProviderBase] = {}
    for name, source in catalog.sources.items():
        if source.settings is None or source.reader is None:
            continue
        if source.is_own_class:
            providers[name] = build_own_provider(runtime, name, source.settings)
        else:
            traces = [tracing.for_provider(name.lower())] if tracing else []
            providers[name] = HttpProvider(runtime, name, source.settings, source.reader, traces)
    return FetchService(catalog, providers)


def check_source_files(settings: Settings) -> None:
    """Raise SetupError if a source's class or certificates cannot be loaded."""
    for name, source in settings.providers.configured.items():
        tls_context(name, source)
        if source.provider_class:
            load_class(name, source)
