"""How heavy an operation is, worked out before it is validated or run.

Each fragment is weighed once, so one that doubles thirty times costs thirty steps.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
    value_from_ast_untyped,
)

from domain.access.limits import Limits
from domain.fetch.models import Source
from domain.paging import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE
from resolvers.transport.errors import RequestRefused

PROVIDER_CALL_COST = 1000
STATEMENT_COST = 100
# The lengths to assume for lists that take no page size.
_LIST_LENGTHS = {"edges": 1, "nodes": 1, "types": 50}
_OTHER_LIST_LENGTH = 3


@dataclass(slots=True)
class _Weight:
    depth: int = 0
    aliases: int = 0
    cost: int = 0
    # Fields of one name are merged, and validation compares every pair of them.
    repeats: Counter[str] = field(default_factory=Counter)

    def add(self, other: "_Weight") -> None:
        self.depth = max(self.depth, other.depth)
        self.aliases += other.aliases
        self.cost += other.cost
        self.repeats.update(other.repeats)


class Scale:
    """With no `variables`, a size that comes from one is taken at its least."""

    def __init__(
        self,
        schema: GraphQLSchema,
        document: DocumentNode,
        limits: Limits,
        variables: Mapping[str, Any] | None = None,
    ) -> None:
        self._schema = schema
        self._limits = limits
        self._variables = variables
        definitions = document.definitions
        self._fragments = {
            d.name.value: d for d in definitions if isinstance(d, FragmentDefinitionNode)
        }
        self._weighed: dict[int, _Weight] = {}
        self.sizing_variables: set[str] = set()

    def check(self, definition: ExecutableDefinitionNode) -> None:
        """Raise RequestRefused, naming the limit, if it is too heavy."""
        self._definition(definition)

    def _definition(self, node: ExecutableDefinitionNode) -> _Weight:
        if id(node) not in self._weighed:
            self._weighed[id(node)] = _Weight()  # ends a cycle, which validation then reports
            if isinstance(node, OperationDefinitionNode):
                parent: GraphQLNamedType | None = self._schema.get_root_type(node.operation)
            else:
                parent = self._condition(node)
            self._weighed[id(node)] = self._selections(node.selection_set, parent)
        return self._weighed[id(node)]

    def _condition(self, node: Any) -> GraphQLNamedType | None:
        return (
            self._schema.get_type(node.type_condition.name.value) if node.type_condition else None
        )

    def _selections(self, selections: SelectionSetNode, parent: GraphQLNamedType | None) -> _Weight:
        weight = _Weight()
        for node in selections.selections:
            if isinstance(node, FieldNode):
                weight.add(self._field(node, parent))
            elif isinstance(node, InlineFragmentNode):
                weight.add(self._selections(node.selection_set, self._condition(node) or parent))
            elif isinstance(node, FragmentSpreadNode) and node.name.value in self._fragments:
                weight.add(self._definition(self._fragments[node.name.value]))
                weight.repeats["..."] += 1
        limits = self._limits
        for amount, limit, words, setting in (
            (weight.depth, limits.max_depth, "levels", "maxDepth"),
            (weight.aliases, limits.max_aliases, "aliases", "maxAliases"),
            (
                _most(weight.repeats),
                limits.max_repeats,
                "repeats of a field or fragment",
                "maxRepeats",
            ),
            (weight.cost, limits.max_cost, "points of cost", "maxCost"),
        ):
            if amount > limit:
                raise RequestRefused.over_limit(limit, words, setting)
        return weight

    def _field(self, node: FieldNode, parent: GraphQLNamedType | None) -> _Weight:
        name = node.name.value
        known = (
            self._schema.get_field(parent, name) if isinstance(parent, GraphQLObjectType) else None
        )
        inner = _Weight()
        if node.selection_set:
            inner = self._selections(
                node.selection_set, get_named_type(known.type) if known else None
            )
        cost, times = 1, 1
        if known and "first" in known.args:
            cost, times = STATEMENT_COST, self._page_size(node)
        elif known and "sources" in known.args:
            sources = self._argument(node, "sources")
            cost = PROVIDER_CALL_COST * (
                min(len(sources), len(Source)) if isinstance(sources, list) else 1
            )
        elif known and is_list_type(get_nullable_type(known.type)):
            times = _LIST_LENGTHS.get(name, _OTHER_LIST_LENGTH)
        repeats = Counter({(node.alias or node.name).value: max(1, _most(inner.repeats))})
        return _Weight(
            inner.depth + 1, inner.aliases + bool(node.alias), cost + times * inner.cost, repeats
        )

    def _page_size(self, node: FieldNode) -> int:
        given = (self._argument(node, name) for name in ("first", "last"))
        sizes = [size for size in given if isinstance(size, int)]  # any other kind will be refused
        return min(max(*sizes, 1), MAX_PAGE_SIZE) if sizes else DEFAULT_PAGE_SIZE

    def _argument(self, node: FieldNode, name: str) -> object:
        for argument in node.arguments or ():
            if argument.name.value == name:
                if not isinstance(argument.value, VariableNode):
                    return value_from_ast_untyped(argument.value)
                self.sizing_variables.add(variable := argument.value.name.value)
                return 1 if self._variables is None else self._variables.get(variable)
        return None


def _most(repeats: Counter[str]) -> int:
    return max(repeats.values(), default=0)
