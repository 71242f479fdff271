"""What `library_internals` assumes of Strawberry and graphql-core. An upgrade may break these."""

from inspect import signature

import pytest
import strawberry
from graphql import Executor, GraphQLError, GraphQLInt, GraphQLSchema, parse

from resolvers.transport.library_internals import (
    NOT_COMPLETED,
    InterceptingExecutor,
    core_schema,
    direct_resolver,
    field_name,
    leaf_serializer,
    plain_attribute_name,
)


@strawberry.type
class Item:
    item_name: str


@strawberry.input
class Filter:
    text: str


@strawberry.type
class Query:
    @strawberry.field
    async def items(self, info: strawberry.Info, name_prefix: str = "") -> list[Item]:
        return [Item(item_name=f"{name_prefix}{info.python_name} for {info.context}")]

    @strawberry.field
    async def with_input(self, info: strawberry.Info, where: Filter) -> str:
        return where.text

    @strawberry.field
    async def without_info(self) -> int:
        return 1

    @strawberry.field
    def not_async(self, info: strawberry.Info) -> int:
        return 1


SCHEMA = core_schema(strawberry.Schema(Query))
ROOT, ITEM = SCHEMA.query_type, SCHEMA.get_type("Item")


def test_strawberry_keeps_its_definitions_on_the_core_schema():
    assert isinstance(SCHEMA, GraphQLSchema)
    assert plain_attribute_name(ITEM.fields["itemName"]) == "item_name"
    assert plain_attribute_name(ROOT.fields["items"]) is None
    assert [name for name, field in ROOT.fields.items() if direct_resolver(field)] == ["items"]


async def test_a_resolver_can_be_called_with_an_info_made_from_the_template():
    executor = InterceptingExecutor.build(SCHEMA, parse("{ a: items { itemName } }"), None, "Ann")
    template = executor.root_info_template(ROOT, "a", executor.selected_root_fields(ROOT)["a"])
    assert (template.path.as_list(), template.context) == (["a"], None)
    # A new part of `info` might belong to one request, and must then be left out of the template.
    assert template._fields == (
        *("field_name", "field_nodes", "return_type", "parent_type", "path", "schema", "fragments"),
        *("root_value", "operation", "variable_values", "context", "is_awaitable", "abort_signal"),
        "async_helpers",
    )
    resolver = direct_resolver(ROOT.fields["items"])
    items = await resolver.call(template._replace(context="Bo"), {"namePrefix": "the "})
    assert items == [Item(item_name="the items for Bo")]


def test_selections_are_collected_by_response_key():
    query = "{ items { ...F b: itemName @skip(if: true) } } fragment F on Item { a: itemName }"
    executor = InterceptingExecutor.build(SCHEMA, parse(query))
    selected = executor.selected_fields(ITEM, executor.selected_root_fields(ROOT)["items"])
    assert {key: field_name(field) for key, field in selected.items()} == {"a": "itemName"}


@pytest.mark.parametrize("method", [Executor.complete_list_value, Executor.complete_object_value])
def test_the_overridden_methods_take_the_same_arguments(method):
    assert ", ".join(signature(method).parameters) == (
        "self, return_type, field_details_list, info, path, result, position_context"
    )


async def test_the_executor_offers_each_list_and_object():
    offered = []

    class Recording(InterceptingExecutor):
        def try_to_complete(self, output_type, field, value):
            offered.append((str(output_type), type(value)))
            return "completed" if output_type is ITEM else NOT_COMPLETED

    result = await Recording.build(SCHEMA, parse("{ items { itemName } }")).run()
    assert offered == [("[Item!]", list), ("Item", Item)]
    assert result.data == {"items": ["completed"]}


def test_a_leaf_is_serialized_or_refused():
    assert leaf_serializer(GraphQLInt)(1.0) == 1
    with pytest.raises(GraphQLError):
        leaf_serializer(GraphQLInt)("word")
