import re
from enum import StrEnum
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from domain.access.limits import Limits
from domain.access.settings import AuthSettings, CorsSettings
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.settings import DecisionSettings
from domain.exports.recipe import Recipe, recipe_of
from domain.exports.settings import (
    ExportRetrySettings,
    ExportSettings,
    FileSettings,
    FinalizerSettings,
    WorkerSettings,
)
from domain.fetch.catalog import Catalog
from domain.fetch.settings import FetchProviders
from domain.formats.database_url.syntax import with_option
from domain.powerfill.settings import PowerFillSettings
from domain.providers.settings import TelemetrySettings
from domain.retention.settings import RetentionSettings
from domain.settings import DatabaseUrl, Section

DEFAULT_DATA_DIR = ".crossdock"


class Role(StrEnum):
    API = "api"
    EXPORTS = "exports"
    INGEST = "ingest"


class DatabaseSettings(Section):
    url: DatabaseUrl | None = Field(None, description="A libpq URL. Unset: embedded PostgreSQL.")
    direct_url: DatabaseUrl | None = Field(
        None, description="Where `url` is PgBouncer: the server itself, for LISTEN and migrations."
    )
    pool_size: int = Field(10, ge=2, description="Connections that a process may hold.")

    @model_validator(mode="after")
    def _direct_url_needs_a_url(self) -> Self:
        if self.direct_url and not self.url:
            raise ValueError("directUrl needs url")
        return self


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="`debug`, `info`, `warning` or `error`."
    )


class GraphQLSettings(Section):
    federation: bool = Field(False, description="Serve as an Apollo Federation 2 subgraph.")


class TracingSettings(Section):
    enabled: bool = Field(False, description="Send OpenTelemetry traces. Needs the `otel` extra.")
    endpoint: str | None = Field(
        None, description="An OTLP/HTTP traces URL. Unset: from the `OTEL_` variables."
    )
    sample_ratio: float = Field(1, ge=0, le=1, description="Of requests with no `traceparent`.")


class Settings(Section):
    env: str = Field("dev", pattern=r"^[A-Za-z0-9_-]+$", description="Part of Kafka's names.")
    data_dir: Path = Field(Path(DEFAULT_DATA_DIR), description="Holds what is embedded.")
    shutdown_seconds: int = Field(20, ge=1, description="Time for requests to end at shutdown.")
    log: LogSettings = LogSettings()
    database: DatabaseSettings = DatabaseSettings()
    auth: AuthSettings = AuthSettings()
    cors: CorsSettings = CorsSettings()
    limits: Limits = Limits()
    graphql: GraphQLSettings = GraphQLSettings()
    tracing: TracingSettings = TracingSettings()
    providers: FetchProviders = FetchProviders()
    telemetry: TelemetrySettings = TelemetrySettings()
    export: ExportSettings = ExportSettings()
    worker: WorkerSettings = WorkerSettings()
    retry: ExportRetrySettings = ExportRetrySettings()
    file: FileSettings = FileSettings()
    finalizer: FinalizerSettings = FinalizerSettings()
    kafka: KafkaSettings = KafkaSettings()
    decisions: DecisionSettings = DecisionSettings()
    powerfill: PowerFillSettings = PowerFillSettings()
    retention: RetentionSettings = RetentionSettings()

    @field_validator("providers")
    @classmethod
    def _sources_agree(cls, providers: FetchProviders) -> FetchProviders:
        Catalog(providers.configured)
        return providers

    def catalog(self) -> Catalog:
        return Catalog(self.providers.configured)

    @property
    def export_destination(self) -> str:
        return self.export.destination or str(self.data_dir / "exports")

    def export_recipe(self) -> Recipe:
        address = self.export_destination
        if not address.startswith("s3://"):
            address = Path(address).resolve().as_uri()
        return recipe_of(self.export, address_prefix=f"{address.rstrip('/')}/")

    @property
    def http_ingestion_is_on(self) -> bool:
        configured = self.decisions.enable_http_ingestion
        return self.env != "prod" if configured is None else configured

    @property
    def http_ingestion_warning(self) -> str | None:
        """Only the exact name `prod` turns the route off, which is easy to get wrong."""
        is_on_by_default = (
            self.decisions.enable_http_ingestion is None and self.http_ingestion_is_on
        )
        if not (is_on_by_default and _reads_like_production(self.env)):
            return None
        return (
            f"HTTP ingestion is on, because env is '{self.env}' and only 'prod' turns it off. "
            "Set ENABLE_HTTP_INGESTION to false, or to true if you want it."
        )

    @property
    def database_url(self) -> str:
        assert self.database.url, "`with_database` supplies it"
        url = self.database.url.get_secret_value()
        return with_option(url, "pgbouncer=true") if self.database.direct_url else url

    @property
    def direct_database_url(self) -> str:
        direct = self.database.direct_url
        return direct.get_secret_value() if direct else self.database_url

    def using_database(self, url: str) -> Self:
        database = self.database.model_copy(update={"url": SecretStr(url)})
        return self.model_copy(update={"database": database})


def _reads_like_production(env: str) -> bool:
    words = set(re.findall("[a-z]+", env.lower()))
    return bool(words & {"prod", "production", "prd", "live"}) and not words & {"non", "pre"}
