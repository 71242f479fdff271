"""What every group of settings is made from."""

from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, field_validator
from pydantic.alias_generators import to_camel

from domain.formats.database_url.syntax import parse_url


class Section(BaseModel):
    """camelCase in YAML, snake_case in Python. An unknown key is an error."""

    model_config = ConfigDict(
        alias_generator=to_camel,
        allow_inf_nan=False,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        validate_by_name=True,
    )


class TlsFiles(Section):
    ca_file: Path | None = Field(None, description="Unset: the system's certificates.")
    cert_file: Path | None = Field(None, description="A client certificate, for mutual TLS.")
    key_file: Path | None = Field(None, description="Its key.")


def _is_http_address(address: SecretStr) -> SecretStr:
    try:
        url = urlsplit(address.get_secret_value())
        if url.scheme in ("http", "https") and url.hostname and url.port != 0:
            return address
    except ValueError:
        pass
    raise ValueError("must be an http:// or https:// address")


HttpAddress = Annotated[SecretStr, AfterValidator(_is_http_address)]


class OAuth2Settings(Section):
    """The client credentials with which a provider's or Kafka's token is asked for."""

    token_url: HttpAddress = Field(description="Where client credentials are traded for a token.")
    client_id: str = Field(description="The client's id.")
    client_secret: SecretStr = Field(description="Its secret.")
    scope: str | None = Field(None, description="Scopes, with spaces between.")
    audience: str | None = Field(None, description="For issuers that ask for one, such as Auth0.")
    client_auth: Literal["basic", "post"] = Field(
        "basic", description="Send the id and secret as `basic` authentication, or `post` them."
    )

    @field_validator("scope", mode="before")
    @classmethod
    def _may_be_a_list(cls, scope: object) -> object:
        return " ".join(map(str, scope)) if isinstance(scope, list) else scope

    @field_validator("token_url")
    @classmethod
    def _has_no_login(cls, url: SecretStr) -> SecretStr:
        if "@" in urlsplit(url.get_secret_value()).netloc:
            raise ValueError("must not hold a user name. Use clientId and clientSecret")
        return url


def _is_libpq_url(url: SecretStr) -> SecretStr:
    parse_url(url.get_secret_value())
    return url


DatabaseUrl = Annotated[SecretStr, AfterValidator(_is_libpq_url)]
