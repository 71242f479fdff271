from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr

from domain.fetch.settings import FetchProviders
from domain.limits import Limits
from domain.providers.settings import TelemetrySettings
from domain.settings import Section


class Role(StrEnum):
    API = "api"


def _is_libpq_url(url: SecretStr) -> SecretStr:
    try:
        scheme = urlsplit(url.get_secret_value()).scheme
    except ValueError:
        scheme = ""
    if scheme not in ("postgresql", "postgres"):
        raise ValueError("must look like postgresql://user:password@host:5432/database")
    return url


DatabaseUrl = Annotated[SecretStr, AfterValidator(_is_libpq_url)]


class DatabaseSettings(Section):
    url: DatabaseUrl | None = Field(None, description="A libpq URL. Unset: embedded PostgreSQL.")
    pool_size: int = Field(10, ge=2, description="Connections that a process may hold.")


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="`debug`, `info`, `warning` or `error`."
    )


class Settings(Section):
    env: str = Field("dev", pattern=r"^[A-Za-z0-9_-]+$", description="The deployment's name.")
    data_dir: Path = Field(Path(".crossdock"), description="Holds what is embedded.")
    shutdown_seconds: int = Field(20, ge=1, description="Time for requests to end at shutdown.")
    log: LogSettings = LogSettings()
    database: DatabaseSettings = DatabaseSettings()
    limits: Limits = Limits()
    providers: FetchProviders = FetchProviders()
    telemetry: TelemetrySettings = TelemetrySettings()

    @property
    def database_url(self) -> str:
        assert self.database.url, "`with_database` supplies it"
        return self.database.url.get_secret_value()

    def using_database(self, url: str) -> Self:
        database = self.database.model_copy(update={"url": SecretStr(url)})
        return self.model_copy(update={"database": database})
