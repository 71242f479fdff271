"""Completes selections of plain attributes a column at a time, from plans kept with the query.

The stock executor spends many calls on each field of each row. A plan handles only values that
complete without an error. On anything else it gives up and the stock executor takes that value,
so errors and their paths are always graphql-core's own. A plan is closures and msgspec Structs:
no text is compiled.
"""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cache, partial
from inspect import isawaitable
from operator import attrgetter
from types import NoneType
from typing import Any, NamedTuple

import graphql as gql
import msgspec
import strawberry
from graphql.execution import Executor
from graphql.execution.collect_fields import FieldDetailsList, collect_fields
from graphql.execution.values import VariableValues, get_argument_values
from graphql.pyutils import Path

Column = Sequence[Any]

_KEEP_TEXT = frozenset({"String", "ID", "Decimal"})  # scalars that send a str as it is
_OBJECT_SIZE = 10  # in fields, for the memory of a Struct type
_DECLARED = "strawberry-definition"


class _NotPlain(Exception):
    pass


class _Plan(NamedTuple):
    complete: Callable[[Column], Column]
    nullable: bool
    finished: frozenset[type]  # values of these types need nothing done

    def project(self, values: Column) -> Column:
        kinds = set(map(type, values))
        if kinds <= self.finished:
            return values
        if not all(map(_is_data, kinds)) or (NoneType in kinds and not self.nullable):
            raise _NotPlain
        if NoneType not in kinds:
            return self.complete(values)
        done = iter(self.complete([value for value in values if value is not None]))
        return [None if value is None else next(done) for value in values]

    def one(self, value: object) -> Any:
        kind: type = type(value)
        if kind in self.finished:
            return value
        if value is None or not _is_data(kind):
            raise _NotPlain
        return self.complete((value,))[0]


class _Root(NamedTuple):
    """An operation that is one resolver over plain data, which needs no executor at all."""

    info: gql.GraphQLResolveInfo[Any]
    constants: dict[str, Any]
    varying: gql.GraphQLField  # the field with only those arguments that hold a variable
    keywords: dict[str, str]  # the resolver's name for each argument
    plan: _Plan

    async def resolve(self, variables: VariableValues, context: object) -> Any:
        declared, node = self.varying.extensions[_DECLARED], self.info.field_nodes[0]
        given = self.constants | get_argument_values(self.varying, node, variables)
        raw = self.info._replace(variable_values=variables, context=context)
        return await declared.base_resolver.wrapped_func(
            None, strawberry.Info(raw, declared), **{self.keywords[k]: v for k, v in given.items()}
        )


@dataclass(slots=True)
class Plans:
    """One operation's plans, for one setting of the variables that @skip and @include can read."""

    switches: object
    room: int  # fragments multiply, so the fields that plans may hold are bounded
    by_place: dict[tuple[object, ...], _Plan | None] = field(default_factory=dict)
    root: _Root | None = None

    async def execute(
        self, variables: VariableValues, context: object, build: Callable[..., Any]
    ) -> gql.ExecutionResult:
        """`build` is `ProjectingExecutor.build` for this request, short of its middleware."""
        middleware = None
        if root := self.root:
            try:
                value = await root.resolve(variables, context)
            except Exception as error:
                value = error  # the executor raises an exception that a resolver returns
            with suppress(Exception):
                return gql.ExecutionResult({str(root.info.path.key): root.plan.one(value)})
            middleware = [_resolved_to(value)]
        executor: ProjectingExecutor = build(middleware=middleware)
        executor.plans = self
        result: Any = executor.execute_operation()
        finished: gql.ExecutionResult = await result if isawaitable(result) else result
        if not (root or finished.errors):
            self.root = executor.plan_root()
        return finished


class ProjectingExecutor(Executor[Any]):
    plans: Plans

    def complete_list_value(self, *arguments: Any) -> Any:
        return self._complete(super().complete_list_value, *arguments)

    def complete_object_value(self, *arguments: Any) -> Any:
        return self._complete(super().complete_object_value, *arguments)

    def plan_root(self) -> _Root | None:
        parent, operation = self.schema.query_type, self.operation
        if parent is None or operation.operation is not gql.OperationType.QUERY:
            return None
        found = collect_fields(self.schema, self.fragments, self.variable_values, parent, operation)
        if len(found.grouped_field_set) != 1:
            return None
        ((key, fields),) = found.grouped_field_set.items()
        root = parent.fields.get(fields[0].node.name.value)
        if root is None or not (plan := self._kept_plan(root.type, fields)):
            return None
        if not _strawberry_adds_nothing(root):
            return None
        nodes, path = [each.node for each in fields], Path(None, key, parent.name)
        info = self.build_resolve_info(root, nodes, parent, path)
        nobodys = info._replace(variable_values=None, context=None, async_helpers=None)  # type: ignore[arg-type]
        keywords = {name: a.extensions[_DECLARED].python_name for name, a in root.args.items()}
        open_names = {a.name.value for a in nodes[0].arguments or () if "$" in gql.print_ast(a)}
        given = get_argument_values(root, nodes[0], self.variable_values)
        constants = {name: value for name, value in given.items() if name not in open_names}
        varying = copy(root)
        varying.args = {name: root.args[name] for name in open_names}
        return _Root(nobodys, constants, varying, keywords, plan)

    def _complete(
        self, stock: Callable[..., Any], kind: Any, fields: FieldDetailsList, *rest: Any
    ) -> Any:
        if plan := self._kept_plan(kind, fields):
            _info, _path, value, _position = rest
            with suppress(Exception):
                return plan.one(value)
        return stock(kind, fields, *rest)

    def _kept_plan(self, kind: Any, fields: FieldDetailsList) -> _Plan | None:
        place, plans = (kind, *(id(each.node) for each in fields)), self.plans.by_place
        if place not in plans:
            plans[place] = None
            with suppress(_NotPlain):
                plans[place] = self._plan(kind, fields)
        return plans[place]

    def _plan(self, kind: Any, fields: FieldDetailsList) -> _Plan:
        nullable = not isinstance(kind, gql.GraphQLNonNull)
        inner = kind if nullable else kind.of_type
        finished: set[type] = {NoneType} if nullable else set()
        complete: Callable[[Column], Column]
        if isinstance(inner, gql.GraphQLScalarType | gql.GraphQLEnumType):
            complete = partial(_leaves, partial(self.complete_leaf_value, inner))
            finished |= {str} if inner.name in _KEEP_TEXT else set()
        elif isinstance(inner, gql.GraphQLList):
            complete = partial(_lists, self._plan(inner.of_type, fields))
        elif isinstance(inner, gql.GraphQLObjectType) and not inner.is_type_of:
            complete = self._plan_object(inner, fields)
        else:
            raise _NotPlain
        return _Plan(complete, nullable, frozenset(finished))

    def _plan_object(
        self, kind: gql.GraphQLObjectType, fields: FieldDetailsList
    ) -> Callable[[Column], Column]:
        selected = self.collect_subfields(kind, fields).grouped_field_set
        attributes: list[tuple[str, _Plan]] = []
        for details in selected.values():
            if (name := details[0].node.name.value) == "__typename":
                named = _Plan(partial(_leaves, lambda _: kind.name), False, frozenset())
                attributes.append(("__class__", named))  # every value has one
                continue
            declared = name in kind.fields and kind.fields[name].extensions.get(_DECLARED)
            if not (declared and declared.is_basic_field):
                raise _NotPlain
            attributes.append((declared.python_name, self._plan(kind.fields[name].type, details)))
        self.plans.room -= _OBJECT_SIZE + len(attributes)
        if self.plans.room < 0 or not attributes:
            raise _NotPlain
        keys = {f"field{place}": key for place, key in enumerate(selected)}
        return partial(_objects, msgspec.defstruct("Row", keys, rename=keys, gc=False), attributes)


def _strawberry_adds_nothing(root: gql.GraphQLField) -> bool:
    """It would convert input objects, run extensions and permissions, and place `info`."""
    declared = root.extensions[_DECLARED]
    return bool(
        declared.is_async
        and not declared.extensions
        and list(declared.base_resolver.signature.parameters)[:2] == ["self", "info"]
        and all(gql.is_leaf_type(gql.get_named_type(each.type)) for each in root.args.values())
    )


def _resolved_to(value: object) -> Callable[..., Any]:
    def middleware(resolve: Any, source: object, info: Any, /, **arguments: Any) -> Any:
        return resolve(source, info, **arguments) if info.path.prev else value

    return middleware


@cache
def _is_data(kind: type) -> bool:
    return not issubclass(kind, Exception | Awaitable | gql.UndefinedType)


def _leaves(serialize: Callable[[Any], Any], values: Column) -> Column:
    return list(map(serialize, values))


def _lists(items: _Plan, values: Column) -> Column:
    if not set(map(type, values)) <= {list, tuple}:
        raise _NotPlain
    return list(map(items.project, values))


def _objects(row: type, attributes: list[tuple[str, _Plan]], values: Column) -> Column:
    if len(values) == 1:
        return [row(*[plan.one(getattr(values[0], name)) for name, plan in attributes])]
    transposed = {}
    if hasattr(values[0], "_fields") and len(set(map(type, values))) == 1:
        transposed = dict(zip(values[0]._fields, zip(*values, strict=True), strict=True))
    columns = (
        plan.project(transposed.get(name) or list(map(attrgetter(name), values)))
        for name, plan in attributes
    )
    return list(map(row, *columns))
