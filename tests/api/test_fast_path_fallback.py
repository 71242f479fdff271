"""What the engine does when the fast path does not apply, fails, or would skip something."""

from types import SimpleNamespace
from typing import NewType

import pytest
import strawberry
from graphql import DirectiveLocation
from prometheus_client import CollectorRegistry
from strawberry.directive import DirectiveValue
from strawberry.extensions import FieldExtension, MaskErrors
from strawberry.permission import BasePermission
from strawberry.schema.config import StrawberryConfig

from domain.access.limits import Limits
from domain.formats.json import encode_json
from resolvers.transport.engine import Engine, Parameters
from resolvers.transport.fast_path import completing, planning, running
from resolvers.transport.library_internals import DirectResolver

Token = NewType("Token", str)
PARSED_TOKENS = []
FAILED = "graphql.fast_path_failed"


def parse_token(text):
    PARSED_TOKENS.append(text)
    return text


class Upper(FieldExtension):
    def resolve(self, next_, source, info, **arguments):
        return next_(source, info, **arguments).upper()

    async def resolve_async(self, next_, source, info, **arguments):
        return (await next_(source, info, **arguments)).upper()


class Nobody(BasePermission):
    def has_permission(self, source, info, **arguments):
        return False


@strawberry.type
class Card:
    holder: str
    linked: "list[Card | None] | None"
    shouted: str = strawberry.field(extensions=[Upper()])
    secret: str | None = strawberry.field(permission_classes=[Nobody])


@strawberry.type
class Query:
    @strawberry.field
    async def cards(self, info: strawberry.Info, token: Token | None = None) -> list[Card]:
        info.context.calls += 1
        return info.context.cards

    @strawberry.field(extensions=[Upper()])
    async def greeting(self, info: strawberry.Info) -> str:
        return "hello"


def a_schema(config=None, **options):
    scalars = {Token: strawberry.scalar(name="Token", parse_value=parse_token)}
    config = StrawberryConfig(scalar_map=scalars, **config or {})
    return strawberry.Schema(Query, config=config, **options)


def a_card(linked=None):
    return SimpleNamespace(holder="Ann", linked=linked, shouted="hi", secret="hidden")


class Client:
    def __init__(self):
        self.registry = CollectorRegistry()
        self.engine = Engine(a_schema(), Limits(), self.registry)
        self.context = SimpleNamespace(
            cards=[a_card(), a_card()], calls=0, caller=SimpleNamespace(request_id="r")
        )

    async def data(self, query, **variables):
        """The response's data, as JSON text."""
        parameters = Parameters(query, None, variables, None)
        operation = self.engine.prepare(parameters)
        result = await self.engine.execute(operation, parameters, self.context)
        return encode_json(result.data).decode()

    def failures(self):
        return self.registry.get_sample_value("crossdock_graphql_fast_path_failures_total")


@pytest.fixture
def client():
    return Client()


@pytest.mark.parametrize(
    ("owner", "name", "earlier_requests"),
    [
        (planning.Planner, "plan", 0),
        (running, "plan_root_field", 0),
        (completing.ValuePlan, "complete_value", 0),
        (completing.ValuePlan, "complete_value", 1),
        (DirectResolver, "call", 1),
    ],
)
async def test_a_bug_falls_back_and_is_reported_once_without_any_value(
    client, logs, monkeypatch, owner, name, earlier_requests
):
    query = "query Private($t: Token) { cards(token: $t) { holder } }"
    token = "a-private-token"

    def broken(*arguments):
        raise KeyError(token)

    for _ in range(earlier_requests):
        await client.data(query, t=token)
    monkeypatch.setattr(owner, name, broken)
    assert await client.data(query, t=token) == '{"cards":[{"holder":"Ann"},{"holder":"Ann"}]}'
    assert client.context.calls == earlier_requests + 1
    assert len(logs(FAILED)) == client.failures() == 1
    (line,) = logs(FAILED)
    assert (line["error_type"], "in broken" in line["stack"]) == ("KeyError", True)
    assert not any(private in str(line) for private in (token, "Private", "Ann"))


async def test_giving_up_as_expected_is_quiet(client, logs):
    await client.data("{ cards { holder } }")
    client.context.cards = iter([a_card()])
    assert await client.data("{ cards { holder } }") == '{"cards":[{"holder":"Ann"}]}'
    assert await client.data("{ __typename greeting }") == (
        '{"__typename":"Query","greeting":"HELLO"}'
    )
    assert (logs(FAILED), client.failures()) == ([], 0)


async def test_columns_with_no_objects_stay_on_the_fast_path(client):
    client.context.cards = [a_card([]), a_card([None, None]), a_card(None)]
    for _ in range(2):
        assert await client.data("{ cards { linked { holder } } }") == (
            '{"cards":[{"linked":[]},{"linked":[null,null]},{"linked":null}]}'
        )
    assert client.failures() == 0


async def test_a_root_that_cannot_be_planned_is_tried_once(client, monkeypatch):
    tries, plan_root_field = [], running.plan_root_field

    def counted(*arguments):
        tries.append(1)
        return plan_root_field(*arguments)

    monkeypatch.setattr(running, "plan_root_field", counted)
    for _ in range(3):
        await client.data("{ greeting cards { holder } }")
    assert len(tries) == 1


@pytest.mark.parametrize("other_field", ["", "greeting"])
async def test_a_request_coerces_its_variables_once(client, other_field):
    query = f"query($t: Token) {{ cards(token: $t) {{ holder }} {other_field} }}"
    PARSED_TOKENS.clear()
    for token in "abc":
        await client.data(query, t=token)
    assert list("abc") == PARSED_TOKENS


async def test_field_extensions_and_permissions_run_on_every_request(client):
    client.context.cards = [a_card()]
    for _ in range(3):
        assert await client.data("{ greeting }") == '{"greeting":"HELLO"}'
        assert await client.data("{ cards { shouted } }") == '{"cards":[{"shouted":"HI"}]}'
        assert await client.data("{ cards { secret } }") == '{"cards":[{"secret":null}]}'


@strawberry.directive(locations=[DirectiveLocation.FIELD])
def lower(value: DirectiveValue[str]) -> str:
    return value.lower()


class OwnInfo(strawberry.Info):
    pass


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"extensions": [MaskErrors]}, "extensions"),
        ({"directives": [lower]}, "directives"),
        ({"config": {"default_resolver": dict.get}}, "config.default_resolver"),
        ({"config": {"info_class": OwnInfo}}, "config.info_class"),
    ],
)
def test_what_the_engine_would_not_run_is_refused_at_the_start(options, named):
    schema = a_schema(**options)
    with pytest.raises(ValueError, match=f"would ignore the schema's {named}"):
        Engine(schema, Limits(), CollectorRegistry())
