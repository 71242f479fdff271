"""Holds a query to the limits on depth, aliases, repeats and cost, before it is validated or run.

Cost estimates the work of answering. A field costs 1, a page costs a database statement, and each
source costs a provider call. What is selected below a list counts once for each expected row. A
field can state its own figures, with `schema.fields.costs`.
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
    GraphQLInterfaceType,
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
from schema.fields import STATEMENT_COST

PROVIDER_CALL_COST = 1000
# These fields of a connection count once for each row of its page, and its others only once.
_ROWS_OF_A_PAGE = ("edges", "nodes")
# The lengths to assume for lists that take no page size. `types` is introspection's list.
_LIST_LENGTHS = {"types": 50}
_OTHER_LIST_LENGTH = 3


@dataclass(slots=True)
class Measure:
    """What a selection, with everything below it, counts against each limit."""

    depth: int = 0
    aliases: int = 0
    cost: int = 0
    # What a connection's selection costs for each row, which the field above it multiplies.
    row_cost: int = 0
    # How often each response key is selected. Validation compares every pair of selections with
    # the same key, so its time grows with the square of this. Fragment spreads count under "...".
    repeats: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Measure") -> None:
        self.depth = max(self.depth, other.depth)
        self.aliases += other.aliases
        self.cost += other.cost
        self.row_cost += other.row_cost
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
        self._measured: dict[int, Measure] = {}
        # The variables that `measure` has seen used as a page size or as a list of sources.
        self.cost_variables: set[str] = set()

    def measure(self, definition: ExecutableDefinitionNode) -> Measure:
        """Raise RequestRefused, naming the limit, if the definition is past any but the cost."""
        return self._measure_definition(definition)

    def _measure_definition(self, node: ExecutableDefinitionNode) -> Measure:
        if id(node) not in self._measured:
            # A fragment that spreads itself finds this empty entry. Validation reports the cycle.
            self._measured[id(node)] = Measure()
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
    ) -> Measure:
        measure = Measure()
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

    def _refuse_past_limits(self, measure: Measure) -> None:
        limits, repeats = self._limits, _most_repeats(measure.repeats)
        for amount, limit, unit, setting in (
            (measure.depth, limits.max_depth, "levels", "maxDepth"),
            (measure.aliases, limits.max_aliases, "aliases", "maxAliases"),
            (repeats, limits.max_repeats, "repeats of a field or fragment", "maxRepeats"),
        ):
            if amount > limit:
                raise RequestRefused.over_limit(limit, unit, setting)

    def _measure_field(self, node: FieldNode, parent: GraphQLNamedType | None) -> Measure:
        definition = None
        if isinstance(parent, GraphQLObjectType | GraphQLInterfaceType):
            definition = self._schema.get_field(parent, node.name.value)
        below = Measure()
        if node.selection_set:
            field_type = get_named_type(definition.type) if definition else None
            below = self._measure_selections(node.selection_set, field_type)
        cost, row_cost = 1 + below.cost, 0
        if definition and node.name.value in _ROWS_OF_A_PAGE and _is_connection(parent):
            cost, row_cost = 0, cost
        elif definition:
            own_cost, rows = self._cost_and_rows(node, definition)
            is_page = _is_connection(get_named_type(definition.type))
            cost = own_cost + (below.cost + rows * below.row_cost if is_page else rows * below.cost)
        response_key = (node.alias or node.name).value
        return Measure(
            depth=below.depth + 1,
            aliases=below.aliases + bool(node.alias),
            cost=cost,
            row_cost=row_cost,
            # When fields are merged so are their selections, so the repeats below them add up.
            repeats=Counter({response_key: max(1, _most_repeats(below.repeats))}),
        )

    def _cost_and_rows(self, node: FieldNode, definition: GraphQLField) -> tuple[int, int]:
        """The cost of the field itself, and how many times its selection will be completed."""
        stated = field_metadata(definition)
        if "first" in definition.args:
            return stated.get("points", STATEMENT_COST), self._page_size(node, definition)
        if "sources" in definition.args:
            return PROVIDER_CALL_COST * self._provider_calls(node, definition), 1
        if "representations" in definition.args:
            given = self._argument_value(node, "representations")
            count = len(given) if isinstance(given, list) else 1
            return stated["points_each"] * count, count
        rows = 1
        if is_list_type(get_nullable_type(definition.type)):
            rows = _LIST_LENGTHS.get(node.name.value, _OTHER_LIST_LENGTH)
        return stated.get("points", 1), stated.get("rows") or rows

    def _provider_calls(self, node: FieldNode, definition: GraphQLField) -> int:
        """A source also costs a call for each source that it needs."""
        given = self._argument_value(node, "sources")
        catalog: Catalog = field_metadata(definition)["catalog"]
        names = given if isinstance(given, list) else [given]
        requested = [source for name, source in catalog.sources.items() if name in names]
        return max(1, len(catalog.with_needs(requested)))

    def _page_size(self, node: FieldNode, definition: GraphQLField) -> int:
        given = (self._argument_value(node, name) for name in ("first", "last"))
        # A size that is not an integer is refused later, by validation or with the variables.
        sizes = [size for size in given if isinstance(size, int)]
        if sizes:
            return min(max(*sizes, 1), MAX_PAGE_SIZE)
        default = definition.args["first"].default_value
        return default if isinstance(default, int) else DEFAULT_PAGE_SIZE

    def _argument_value(self, node: FieldNode, name: str) -> object:
        for argument in node.arguments or ():
            if argument.name.value == name:
                if not isinstance(argument.value, VariableNode):
                    return value_from_ast_untyped(argument.value)
                self.cost_variables.add(variable := argument.value.name.value)
                return 1 if self._variables is None else self._variables.get(variable)
        return None


def refuse_if_too_costly(cost: int, limits: Limits) -> None:
    if cost > limits.max_cost:
        raise RequestRefused.because(
            f"The request has over {limits.max_cost} points of cost (limits.maxCost): "
            f"it has {cost}",
            "LIMIT_EXCEEDED",
        )


def _is_connection(kind: GraphQLNamedType | None) -> bool:
    return isinstance(kind, GraphQLObjectType) and "pageInfo" in kind.fields


def _most_repeats(repeats: Counter[str]) -> int:
    return max(repeats.values(), default=0)
