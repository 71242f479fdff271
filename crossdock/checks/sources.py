"""`crossdock sources check`: real calls to the sources, with no gateway and no database."""

import asyncio
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, cast

import msgspec
from prometheus_client import CollectorRegistry

from adapters.providers.errors import classify
from crossdock.composition.fetch import build_fetch
from crossdock.settings import Settings
from domain.access.caller import Caller
from domain.concurrency.signals import Signals
from domain.fetch.answers import AnswerReader
from domain.fetch.catalog import Catalog
from domain.fetch.models import SourceResult
from domain.fetch.service import FetchService, SharedCalls
from domain.fetch.sources import Source
from domain.fetch.unused import unused_paths
from domain.providers.metrics import ProviderMetrics
from domain.providers.models import ProviderKey
from domain.providers.ports import ProviderStore, QuotaRule
from domain.providers.runtime import ProviderRuntime


@dataclass(frozen=True, slots=True)
class TrialRequest:
    account_id: int
    experiment_id: str | None
    parameters: dict[str, str]
    tenant: str

    def lacking_options(self, source: Source) -> list[str]:
        """The command's options that the source needs and was not given."""
        lacking = [f"--parameter {n}=…" for n in source.parameters if n not in self.parameters]
        if source.uses_experiment_id and self.experiment_id is None:
            lacking.append("--experiment …")
        return lacking


@dataclass(slots=True)
class Trial:
    """What one source gave. The time includes any wait for the sources that it needs."""

    source: str
    result: SourceResult
    milliseconds: int
    unused: list[str] = field(default_factory=list)


class _RememberingReader(AnswerReader):
    """Keeps the last answer, so that the report can say what no field took."""

    def __init__(self, reader: AnswerReader) -> None:
        self._reader = reader
        self._answer: object = None

    def read(self, document: object) -> msgspec.Struct | None:
        self._answer = document
        return self._reader.read(document)

    def unused(self) -> list[str]:
        return unused_paths(self._reader, self._answer)


class _NoDatabase:
    """The one method of a store that a call reaches when the runtime is not running."""

    async def reserve(self, key: ProviderKey, rule: QuotaRule, units: int) -> int:
        return units


async def try_sources(
    settings: Settings, catalog: Catalog, names: list[str], request: TrialRequest
) -> list[Trial]:
    for source in catalog.sources.values():
        source.reader = source.reader and _RememberingReader(source.reader)
    runtime = ProviderRuntime(
        cast(ProviderStore, _NoDatabase()),
        Signals(),
        ProviderMetrics(CollectorRegistry()),
        settings.telemetry,
        classify,
    )
    try:
        service, shared = build_fetch(catalog, runtime, tracing=None), SharedCalls()
        return await asyncio.gather(*(_try(service, name, request, shared) for name in names))
    finally:
        await runtime.close_providers()


async def _try(
    service: FetchService, name: str, request: TrialRequest, shared: SharedCalls
) -> Trial:
    source, started = service.catalog.sources[name], monotonic()
    results: Any = await service.fetch(
        Caller("crossdock-sources-check", request.tenant),
        request.account_id,
        [name],
        request.experiment_id,
        request.parameters,
        shared,
    )
    trial = Trial(name, getattr(results, source.attribute), round((monotonic() - started) * 1000))
    if isinstance(source.reader, _RememberingReader):
        trial.unused = source.reader.unused()
    return trial
