from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, field_validator, model_validator

from domain.access.caller import EVERY, TENANT_PATTERN, Scope
from domain.access.loopback import is_loopback
from domain.settings import Section

_OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
_Tenant = Annotated[str, Field(pattern=rf"^(\*|{TENANT_PATTERN})$")]


class ApiKey(Section):
    name: str = Field(min_length=1)
    sha256: str = Field(pattern="^[0-9a-fA-F]{64}$", repr=False)
    scopes: Annotated[list[str], _OneOrMany]
    tenants: Annotated[list[_Tenant], _OneOrMany]

    @field_validator("scopes")
    @classmethod
    def _are_known(cls, scopes: list[str]) -> list[str]:
        if not set(scopes) <= {EVERY, *Scope}:
            raise ValueError(f"must be '*' or some of {', '.join(Scope)}")
        return scopes


class JwtSettings(Section):
    issuer: str = Field(min_length=1, description="What `iss` must be.")
    audience: str | list[str] = Field(
        min_length=1, description="What `aud` must hold; with a list, any one of them."
    )
    jwks_url: str = Field(description="Where the issuer publishes its keys.")
    scopes_claim: str = Field(
        "scope", description="A name or a dotted path. Unset: `scope`, else `scp`, else `scopes`."
    )
    scope_prefix: str = Field("", description="Removed from the start of each scope.")
    tenants_claim: str = Field("tenants", description="If absent, only the tenant `default`.")
    leeway_seconds: float = Field(30, ge=0, description="How far the issuer's clock may be ahead.")

    @property
    def scope_claims(self) -> tuple[str, ...]:
        """Where to look for scopes. A claim that the settings name is the only one trusted."""
        if "scopes_claim" in self.model_fields_set:
            return (self.scopes_claim,)
        return ("scope", "scp", "scopes")

    @field_validator("jwks_url")
    @classmethod
    def _cannot_be_tampered_with(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme != "https" and not (parts.scheme == "http" and is_loopback(parts.hostname)):
            raise ValueError("must be an https:// address")
        return url


class AuthSettings(Section):
    api_keys: list[ApiKey] = Field([], description="`{name, sha256, scopes, tenants}` for each.")
    jwt: JwtSettings | None = None
    trust_upstream: bool = Field(False, description="Open on any address, behind a gateway.")

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if self.trust_upstream and self.needs_credentials:
            raise ValueError("trustUpstream cannot be combined with apiKeys or jwt")
        return self

    @property
    def needs_credentials(self) -> bool:
        return bool(self.api_keys or self.jwt)

    @property
    def loopback_only(self) -> bool:
        return not self.needs_credentials and not self.trust_upstream


class CorsSettings(Section):
    origins: list[Annotated[str, Field(pattern=r"^https?://[^/\s*]+$")]] = Field(
        [], description="Web origins that may call the API, such as `https://app.example`."
    )
