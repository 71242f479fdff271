"""The fast path against Strawberry's own executor, byte for byte."""

import enum
import random
from decimal import Decimal
from types import SimpleNamespace
from typing import NamedTuple

import pytest
import strawberry
from graphql import get_named_type, is_leaf_type
from graphql.execution import Executor
from prometheus_client import CollectorRegistry
from strawberry.schema.config import StrawberryConfig

from domain.access.limits import Limits
from domain.formats.json import encode_json
from resolvers.transport.fast_path.running import FastPath
from resolvers.transport.library_internals import core_schema
from resolvers.transport.operation_cache import OperationCache
from schema.scalars import SCALARS, BigInt


@strawberry.enum
class Colour(enum.StrEnum):
    RED = "red"
    BLUE = "blue"


@strawberry.type
class Thing:
    text: str
    maybe_text: str | None
    number: int | None
    big: BigInt | None
    amount: Decimal
    colour: Colour | None
    tags: list[str | None] | None
    child: "Thing | None"
    children: "list[Thing] | None"

    @strawberry.field
    def computed(self) -> str | None:
        return "computed"


@strawberry.type
class Query:
    @strawberry.field
    async def things(self, info: strawberry.Info, at_most: int = 9) -> list[Thing | None] | None:
        info.context.calls += 1
        if info.context.fails:
            raise ValueError("the resolver failed")
        return info.context.things[:at_most]

    @strawberry.field
    async def thing(self, info: strawberry.Info) -> Thing:
        info.context.calls += 1
        return info.context.things[0]


SCHEMA = strawberry.Schema(Query, config=StrawberryConfig(scalar_map=SCALARS))
CORE_SCHEMA = core_schema(SCHEMA)
Row = NamedTuple("Row", [(name, object) for name in Thing.__annotations__])
# Names that would break a plan that used response keys as Python names.
ALIASES = ("__class__", "field0", "self", "_", "import")


@pytest.fixture
def fast_path():
    return FastPath(CORE_SCHEMA, CollectorRegistry())


def a_thing(draw, fault_rate, depth=2):
    """A random Thing, in which each value is a wrong one with the probability `fault_rate`."""

    def one(*good):
        bad = (None, ValueError("stored"), 2**40, "word", ["x"], 1.5, True)
        return draw.choice(bad if draw.random() < fault_rate else good)

    def below():
        return a_thing(draw, fault_rate, depth - 1) if depth else None

    values = Row(
        one("a", 'é"\n', Colour.RED),
        one("b", None),
        one(1, None),
        one(2**62, None),
        one("1.50", Decimal("1E+2")),
        one(Colour.RED, Colour.BLUE, None),
        one([], ["x", None], ("y",), None),
        one(below(), None),
        one([below() for _ in range(draw.randrange(3) * bool(depth))], None),
    )
    return values if draw.random() < 0.8 else SimpleNamespace(**values._asdict())


def a_selection(draw, kind, fragments, depth=3):
    parts = []
    for _ in range(draw.randint(1, 1 + 3 * (kind.name != "Query"))):
        directive = draw.choice(
            [""] * 8 + ["@skip(if: $on)", "@include(if: $on)", "@skip(if: true)"]
        )
        name = draw.choice([*kind.fields, "__typename"])
        inner = name in kind.fields and get_named_type(kind.fields[name].type)
        if depth and draw.random() < 0.15:
            body = a_selection(draw, kind, fragments, depth - 1)
            fragments.append(f"fragment F{len(fragments)} on {kind} {body}")
            parts.append(f"...F{len(fragments) - 1} {directive}")
        elif depth and draw.random() < 0.1:
            parts.append(
                f"... on {kind} {directive} {a_selection(draw, kind, fragments, depth - 1)}"
            )
        elif not inner or is_leaf_type(inner):
            alias = draw.choice(["", "", f"{draw.choice(ALIASES)}{name * (name != 'amount')}: "])
            parts.append(f"{alias}{name} {directive}")
        else:
            below = a_selection(draw, inner, fragments, depth - 1) if depth else "{ text }"
            arguments = draw.choice(["", "(atMost: 2)", "(atMost: $most)"]) * (name == "things")
            alias = f"a{draw.randrange(10**6)}: " * (name == "things")
            parts.append(f"{alias}{name}{arguments} {directive} {below}")
    return f"{{ {' '.join(parts)} }}"


def a_query(draw):
    fragments = []
    text = a_selection(draw, CORE_SCHEMA.query_type, fragments) + " ".join(fragments)
    declared = [v for v in ("$on: Boolean = true", "$most: Int = 3") if v.split(":")[0] in text]
    return f"query({' '.join(declared)}) {text}" if declared else text


@pytest.mark.parametrize("seed", range(3))
async def test_both_paths_give_the_same_bytes(seed, fast_path, monkeypatch):
    monkeypatch.setattr(SCHEMA, "process_errors", lambda *_: None)
    draw, operations = random.Random(seed), OperationCache(CORE_SCHEMA, Limits())
    root_plans = failures = 0
    for _ in range(40):
        query = a_query(draw)
        for fault_rate in (0, 0.03, 0.3, 0.3, 0):
            variables = {
                "on": draw.choice([True, True, True, False, None]),
                **draw.choice([{}, {}, {"most": 0}, {"most": 1}, {"most": 2}, {"most": None}]),
            }
            things = [a_thing(draw, fault_rate) for _ in range(draw.randint(1, 4))]
            fails = draw.random() < fault_rate
            ours, theirs = (SimpleNamespace(things=things, fails=fails, calls=0) for _ in "ab")
            operation = operations.operation(query, None, variables)
            got = await fast_path.execute(operation, variables, ours)
            wanted = await SCHEMA.execute(query, variables, theirs)
            assert encode_json(got.data) == encode_json(wanted.data), query
            assert [e.formatted for e in got.errors or []] == [
                e.formatted for e in wanted.errors or []
            ], query
            assert ours.calls == theirs.calls, f"a resolver ran twice: {query}"
            root_plans += bool(operation.plans.root)
            failures += bool(got.errors)
    assert root_plans > 20
    assert failures > 10


async def test_plain_rows_never_reach_the_stock_executor(fast_path, monkeypatch):
    executed, execute_field = [], Executor.execute_field

    def spy(executor, parent, source, fields, *rest):
        executed.append(fields[0].node.name.value)
        return execute_field(executor, parent, source, fields, *rest)

    monkeypatch.setattr(Executor, "execute_field", spy)
    query = "{ things { __typename text children { colour } } }"
    operation = OperationCache(CORE_SCHEMA, Limits()).operation(query, None, None)
    things = [a_thing(random.Random(seed), fault_rate=0) for seed in range(9)]
    for _ in range(2):
        context = SimpleNamespace(things=things, fails=False, calls=0)
        assert len((await fast_path.execute(operation, {}, context)).data["things"]) == 9
    assert executed == ["things"]
