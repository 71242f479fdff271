"""Holds a query to the limits on depth, aliases, repeats and cost, before it is validated or run.

Cost estimates the work of answering. A field costs 1, a page costs a database statement, and each
source costs a provider call. What is selected below a list counts once for each expected row.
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
    GraphQLField,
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
from domain.fetch.catalog import Catalog
from domain.paging import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE
from resolvers.transport.errors import RequestRefused
from resolvers.transport.library_internals import field_metadata

PROVIDER_CALL_COST = 1000
STATEMENT_COST = 100
# The lengths to assume for lists that take no page size. `edges` and `nodes` count as 1 because
# their page has been counted at the field above them. `types` is introspection's list.
_LIST_LENGTHS = {"edges": 1, "nodes": 1, "types": 50}
_OTHER_LIST_LENGTH = 3


@dataclass(slots=True)
class _Measure:
    """What a selection, with everything below it, counts against each limit."""

    depth: int = 0
    aliases: int = 0
    cost: int = 0
    # How often each response key is selected. Validation compares every pair of selections with
    # the same key, so its time grows with the square of this. Fragment spreads count under "...".
    repeats: Counter[str] = field(default_factory=Counter)

    def add(self, other: "_Measure") -> None:
        self.depth = max(self.depth, other.depth)
        self.aliases += other.aliases
        self.cost += other.cost
        self.repeats.update(other.repeats)


class QueryCostLimiter:
    """Measures the operations and fragments of one document, and refuses any past a limit.

    The document may be invalid, so unknown fields, types and fragments are tolerated. Without
    `variables`, a size that comes from a variable counts as 1. The caller then checks each request
    again, with the values of `cost_variables`.
    """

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
        # Measures by the id of the definition. Each fragment is measured once, so a chain of thirty
        # that each spread the next one twice takes thirty steps.
        self._measured: dict[int, _Measure] = {}
        # The variables that `check` has seen used as a page size or as a list of sources.
        self.cost_variables: set[str] = set()

    def check(self, definition: ExecutableDefinitionNode) -> None:
        """Raise RequestRefused, naming the limit, if the definition is past one."""
        self._measure_definition(definition)

    def _measure_definition(self, node: ExecutableDefinitionNode) -> _Measure:
        if id(node) not in self._measured:
            # A fragment that spreads itself finds this empty entry. Validation reports the cycle.
            self._measured[id(node)] = _Measure()
            if isinstance(node, OperationDefinitionNode):
                parent: GraphQLNamedType | None = self._schema.get_root_type(node.operation)
            else:
                parent = self._type_condition(node)
            self._measured[id(node)] = self._measure_selections(node.selection_set, parent)
        return self._measured[id(node)]

    def _type_condition(self, node: Any) -> GraphQLNamedType | None:
        return (
            self._schema.get_type(node.type_condition.name.value) if node.type_condition else None
        )

    def _measure_selections(
        self, selections: SelectionSetNode, parent: GraphQLNamedType | None
    ) -> _Measure:
        measure = _Measure()
        for node in selections.selections:
            if isinstance(node, FieldNode):
                measure.add(self._measure_field(node, parent))
            elif isinstance(node, InlineFragmentNode):
                measure.add(
                    self._measure_selections(
                        node.selection_set, self._type_condition(node) or parent
                    )
                )
            elif isinstance(node, FragmentSpreadNode) and node.name.value in self._fragments:
                measure.add(self._measure_definition(self._fragments[node.name.value]))
                measure.repeats["..."] += 1
        self._refuse_past_limits(measure)
        return measure

    def _refuse_past_limits(self, measure: _Measure) -> None:
        limits, repeats = self._limits, _most_repeats(measure.repeats)
        for amount, limit, unit, setting in (
            (measure.depth, limits.max_depth, "levels", "maxDepth"),
            (measure.aliases, limits.max_aliases, "aliases", "maxAliases"),
            (repeats, limits.max_repeats, "repeats of a field or fragment", "maxRepeats"),
            (measure.cost, limits.max_cost, "points of cost", "maxCost"),
        ):
            if amount > limit:
                raise RequestRefused.over_limit(limit, unit, setting)

    def _measure_field(self, node: FieldNode, parent: GraphQLNamedType | None) -> _Measure:
        definition = None
        if isinstance(parent, GraphQLObjectType):
            definition = self._schema.get_field(parent, node.name.value)
        below = _Measure()
        if node.selection_set:
            field_type = get_named_type(definition.type) if definition else None
            below = self._measure_selections(node.selection_set, field_type)
        own_cost, rows = self._cost_and_rows(node, definition) if definition else (1, 1)
        response_key = (node.alias or node.name).value
        return _Measure(
            depth=below.depth + 1,
            aliases=below.aliases + bool(node.alias),
            cost=own_cost + rows * below.cost,
            # When fields are merged so are their selections, so the repeats below them add up.
            repeats=Counter({response_key: max(1, _most_repeats(below.repeats))}),
        )

    def _cost_and_rows(self, node: FieldNode, definition: GraphQLField) -> tuple[int, int]:
        """The cost of the field itself, and how many times its selection will be completed."""
        if "first" in definition.args:
            return STATEMENT_COST, self._page_size(node)
        if "sources" in definition.args:
            return PROVIDER_CALL_COST * self._provider_calls(node, definition), 1
        if is_list_type(get_nullable_type(definition.type)):
            return 1, _LIST_LENGTHS.get(node.name.value, _OTHER_LIST_LENGTH)
        return 1, 1

    def _provider_calls(self, node: FieldNode, definition: GraphQLField) -> int:
        """A source also costs a call for each source that it needs."""
        given = self._argument_value(node, "sources")
        catalog: Catalog = field_metadata(definition)["catalog"]
        names = given if isinstance(given, list) else [given]
        requested = [source for name, source in catalog.sources.items() if name in names]
        return max(1, len(catalog.with_needs(requested)))

    def _page_size(self, node: FieldNode) -> int:
        given = (self._argument_value(node, name) for name in ("first", "last"))
        # A size that is not an integer is refused later, by validation or with the variables.
        sizes = [size for size in given if isinstance(size, int)]
        return min(max(*sizes, 1), MAX_PAGE_SIZE) if sizes else DEFAULT_PAGE_SIZE

    def _argument_value(self, node: FieldNode, name: str) -> object:
        for argument in node.arguments or ():
            if argument.name.value == name:
                if not isinstance(argument.value, VariableNode):
                    return value_from_ast_untyped(argument.value)
                self.cost_variables.add(variable := argument.value.name.value)
                return 1 if self._variables is None else self._variables.get(variable)
        return None


def _most_repeats(repeats: Counter[str]) -> int:
    return max(repeats.values(), default=0)
