import re
from string import Formatter
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from domain.providers.settings import ProviderPolicy
from domain.settings import Section

_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)


def _placeholders(template: str) -> set[str]:
    parts = Formatter().parse(template)
    return {f"{name}{spec}{cast or ''}" for _, name, spec, cast in parts if name is not None}


class HttpProviderSettings(ProviderPolicy):
    url: SecretStr = Field(description="Holds `{accountId}`; for EXPERIMENT also `{experimentId}`.")
    headers: dict[str, SecretStr] = Field({}, description="Sent with every call.")

    @field_validator("url")
    @classmethod
    def _is_a_template(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(url.get_secret_value())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
            names = _placeholders(url.get_secret_value())
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("must be an http:// or https:// address")
        if "{" in parts.netloc:
            raise ValueError("may hold placeholders only in its path and query")
        if names - {"accountId", "experimentId"}:
            raise ValueError("may hold only the placeholders {accountId} and {experimentId}")
        return url

    @field_validator("headers")
    @classmethod
    def _can_be_sent(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in headers.items():
            if not _HEADER_NAME.fullmatch(name) or not value.get_secret_value().isprintable():
                raise ValueError(f"{name!r} is not a header that can be sent")
        return headers


class FetchProviders(Section):
    cds: HttpProviderSettings | None = Field(None, alias="CDS")
    cro: HttpProviderSettings | None = Field(None, alias="CRO")
    experiment: HttpProviderSettings | None = Field(None, alias="EXPERIMENT")

    @model_validator(mode="after")
    def _customers_have_no_experiment(self) -> Self:
        for name, provider in (("CDS", self.cds), ("CRO", self.cro)):
            if provider and "experimentId" in _placeholders(provider.url.get_secret_value()):
                raise ValueError(f"{name}.url must not hold {{experimentId}}")
        return self
