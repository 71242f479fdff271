"""One source, as its settings define it: what it needs, what it is sent, and what it gives."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from domain.fetch.answers import AnswerReader
from domain.fetch.fields import Field, ObjectType
from domain.fetch.settings import SourceSettings
from domain.fetch.templates import BodyTemplate, HeadersTemplate, UrlTemplate, Values


class RequestTemplate:
    """The URL, headers and body of one source. A class of one's own has at most a body."""

    def __init__(self, settings: SourceSettings) -> None:
        self.url = UrlTemplate(settings.url.get_secret_value()) if settings.url else None
        self._headers = HeadersTemplate(settings.header_texts)
        self._body = None if settings.body is None else BodyTemplate(settings.body)
        url_names = self.url.names if self.url else []
        body_names = self._body.names if self._body else []
        self.names = list(dict.fromkeys([*url_names, *self._headers.names, *body_names]))

    def payload(self, values: Values, parameters: dict[str, str]) -> dict[str, Any]:
        """What the source's provider is given. Equal payloads mean equal requests.

        Headers are left out unless they vary, since the provider has the fixed ones.
        """
        body = self._body.render(values) if self._body else None
        if self.url:
            return {
                "url": self.url.render(values),
                "headers": self._headers.render(values) if self._headers.names else {},
                "body": body,
            }
        return {
            "accountId": values["accountId"],
            "experimentId": values.get("experimentId"),
            "parameters": parameters,
            **({} if body is None else {"body": body}),
        }


@dataclass(frozen=True, slots=True)
class UpstreamField:
    """A field of another source that a template uses, as in `{CDS.countryCode}`."""

    placeholder: str
    source: str
    path: tuple[Field, ...]

    def value_in(self, value: object) -> object:
        for step in self.path:
            value = getattr(value, step.attribute, None)
        return value


@dataclass
class Source:
    """One member of `DataProviderSource`. A built-in one exists even when it is not configured."""

    name: str
    value_type: ObjectType
    # The name of the type that holds `value` and `failure`.
    result_type_name: str
    settings: SourceSettings | None = None
    request: RequestTemplate | None = None
    reader: AnswerReader | None = None
    upstream_fields: list[UpstreamField] = field(default_factory=list)
    # The next three include what the sources that it needs, at any remove, need themselves.
    # `needs` is in an order in which each source follows those that it needs.
    needs: list["Source"] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    uses_experiment_id: bool = False

    @cached_property
    def attribute(self) -> str:
        """Where a fetch's result holds this source's."""
        return self.name.lower() if self.is_built_in else f"source_{self.name.lower()}"

    @property
    def is_built_in(self) -> bool:
        return self.settings is None or self.settings.fields is None

    @cached_property
    def is_own_class(self) -> bool:
        return self.settings is not None and self.settings.provider_class is not None

    @property
    def graphql_name(self) -> str:
        first, *others = self.name.lower().split("_")
        return first + "".join(word.capitalize() for word in others)
