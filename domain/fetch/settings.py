from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    field_validator,
    model_validator,
)

from domain.fetch.expressions import Expression
from domain.fetch.fields import TypeNames, parse_fields
from domain.fetch.templates import SOURCE_NAME, BodyTemplate, HeadersTemplate, Text, UrlTemplate
from domain.providers.settings import ProviderPolicy
from domain.settings import HttpAddress, OAuth2Settings, Section, TlsFiles

BUILT_IN_SOURCES = ("CDS", "CRO", "EXPERIMENT")
_HTTP_KEYS = ("url", "method", "headers", "auth", "tls", "proxy", "max_response_bytes")


def _is_jmespath(text: str) -> str:
    if placeholders := Text.parse(text).names:
        raise ValueError(
            f"cannot hold {{{placeholders[0]}}}. Placeholders work only in the request"
        )
    Expression(text)
    return text


_JmesPath = Annotated[str, AfterValidator(_is_jmespath)]
_InCapitals = BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value)


class BasicAuthSettings(Section):
    username: str = Field(pattern="^[^:]*$", description="The user.")
    password: SecretStr = Field(description="Its password.")


class SourceAuthSettings(Section):
    oauth2: OAuth2Settings | None = Field(None, alias="oauth2")
    basic: BasicAuthSettings | None = None
    token_file: Path | None = Field(None, description="A bearer token, read again if it changes.")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.oauth2, self.basic, self.token_file)) != 1:
            raise ValueError("must have exactly one of oauth2, basic and tokenFile")
        return self


class SourceSettings(ProviderPolicy):
    """How one source is called, and how its answer is read."""

    url: SecretStr | None = Field(None, description="With [placeholders](sources.md#the-request).")
    method: Annotated[Literal["GET", "POST"], _InCapitals] = Field(
        "GET", description="`GET` or `POST`."
    )
    headers: dict[str, SecretStr] = Field({}, description="Sent with every call.")
    # A body can hold a key, so it is kept out of whatever prints the settings.
    body: dict[Any, Any] | list[Any] | None = Field(
        None, repr=False, exclude=True, description="The JSON that a `POST` sends."
    )
    auth: SourceAuthSettings | None = None
    tls: TlsFiles | None = None
    proxy: HttpAddress | None = Field(None, description="The URL of an HTTP proxy.")
    max_response_bytes: int = Field(1024 * 1024, ge=1, description="The largest answer.")
    provider_class: str | None = Field(
        None,
        alias="class",
        description="`module:Class` of a `ProviderBase` of your own, in place of `url`.",
    )
    fields: dict[Any, Any] | None = Field(None, description="The names and types of a new source.")
    select: _JmesPath | None = Field(None, description="JMESPath, from the answer to the fields.")
    fail_when: _JmesPath | None = Field(None, description="JMESPath. If true, the call failed.")

    @property
    def header_texts(self) -> dict[str, str]:
        return {name: value.get_secret_value() for name, value in self.headers.items()}

    @field_validator("url")
    @classmethod
    def _is_url_template(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            UrlTemplate(url.get_secret_value())
        return url

    @field_validator("headers")
    @classmethod
    def _can_be_sent(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        HeadersTemplate({name: value.get_secret_value() for name, value in headers.items()})
        return headers

    @field_validator("body", mode="before")
    @classmethod
    def _is_body_template(cls, body: object) -> object:
        if not isinstance(body, dict | list | None):
            raise ValueError("must be a mapping or a list, which is sent as JSON")
        BodyTemplate(body)
        return body

    @field_validator("fields")
    @classmethod
    def _are_types(cls, fields: dict[Any, Any] | None) -> dict[Any, Any] | None:
        if fields is not None:
            parse_fields(fields, "Data", TypeNames())
        return fields

    @field_validator("provider_class")
    @classmethod
    def _names_a_class(cls, name: str | None) -> str | None:
        if name is not None:
            module, colon, attribute = name.partition(":")
            words = [*module.split("."), *attribute.split(".")]
            if not (colon and all(word.isidentifier() for word in words)):
                raise ValueError("must look like acme.risk:RiskProvider")
        return name

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.provider_class:
            for key in _HTTP_KEYS:
                if getattr(self, key) != SourceSettings.model_fields[key].default:
                    alias = SourceSettings.model_fields[key].alias
                    raise ValueError(
                        f"{alias} does not apply to a class, which makes its own calls"
                    )
            return self
        if self.url is None:
            raise ValueError("needs a url, or the class of a provider of your own")
        if self.tls and self.tls.key_file and not self.tls.cert_file:
            raise ValueError("tls.keyFile needs tls.certFile")
        if self.body is not None and self.method == "GET":
            raise ValueError("body needs `method: POST`")
        has_login = "@" in urlsplit(self.url.get_secret_value()).netloc
        if self.auth and (has_login or "authorization" in map(str.lower, self.headers)):
            raise ValueError("auth replaces an Authorization header or a user in url. Keep one")
        return self


class FetchProviders(Section):
    """The three built-in sources, and any number of others under names of their own."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, SourceSettings | None] = Field(init=False)

    cds: SourceSettings | None = Field(None, alias="CDS")
    cro: SourceSettings | None = Field(None, alias="CRO")
    experiment: SourceSettings | None = Field(None, alias="EXPERIMENT")

    @property
    def configured(self) -> dict[str, SourceSettings]:
        built_in = {"CDS": self.cds, "CRO": self.cro, "EXPERIMENT": self.experiment}
        every = {**built_in, **self.__pydantic_extra__}
        return {name: source for name, source in every.items() if source is not None}

    @model_validator(mode="before")
    @classmethod
    def _names_are_capitals(cls, providers: object) -> object:
        for name in providers if isinstance(providers, dict) else ():
            if not (isinstance(name, str) and SOURCE_NAME.fullmatch(name) and len(name) <= 64):
                raise ValueError(
                    f"{name} is not a setting. A source's name is up to 64 capitals, digits and "
                    "'_', such as CDS or CREDIT_CHECK"
                )
        return providers

    @model_validator(mode="after")
    def _new_sources_have_fields(self) -> Self:
        # Environment variables ignore underscores, so two names must differ by more than those.
        by_letters = {name: name for name in BUILT_IN_SOURCES}
        for name, source in self.configured.items():
            if name in BUILT_IN_SOURCES and source.fields is not None:
                raise ValueError(f"{name}.fields is fixed by the contract. Use {name}.select")
            if name not in BUILT_IN_SOURCES and source.fields is None:
                raise ValueError(
                    f"{name} is a new source, so it needs `fields`, such as {{tier: String}}"
                )
            if (other := by_letters.setdefault(name.replace("_", ""), name)) != name:
                raise ValueError(f"{name} and {other} differ only by '_'. Rename one")
        return self
