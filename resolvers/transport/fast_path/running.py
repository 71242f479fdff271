"""Runs an operation with its plans, and falls back to graphql-core wherever they do not apply."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import structlog
from graphql import (
    DocumentNode,
    ExecutionResult,
    GraphQLError,
    GraphQLOutputType,
    GraphQLSchema,
    OperationDefinitionNode,
    VariableValues,
    get_variable_values,
)
from prometheus_client import CollectorRegistry, Counter

from domain.errors import InvalidInput
from resolvers.transport.errors import MAX_REPORTED_ERRORS, RequestRefused
from resolvers.transport.fast_path.completing import NotPlainData, ValuePlan
from resolvers.transport.fast_path.planning import CannotPlan, FieldBudget, Planner
from resolvers.transport.fast_path.root_field import RootFieldPlan, plan_root_field
from resolvers.transport.library_internals import (
    NOT_COMPLETED,
    InterceptingExecutor,
    MergedField,
    OnError,
    place_in_query,
)

log = structlog.get_logger()

# The budget follows the query's length, because that is what the operation cache counts.
_PLANNED_FIELDS_PER_CHARACTER = 2
# A registry refuses a second metric of the same name, so engines that share one share the counter.
_FAILURE_COUNTERS: WeakKeyDictionary[CollectorRegistry, Counter] = WeakKeyDictionary()


@dataclass(slots=True)
class OperationPlans:
    """The plans made so far for one operation. Its requests share them."""

    # @skip and @include can read these, so the plans hold only while they have these values.
    boolean_variables: dict[str, bool]
    field_budget: FieldBudget
    # A place is one field where it is written in the query, with the type that is completed there.
    # None marks a place that cannot be planned, so that it is not tried again.
    by_place: dict[tuple[object, ...], ValuePlan | None] = field(default_factory=dict)
    root: RootFieldPlan | None = None
    # Planning the root is tried once, after the first request that has no errors.
    root_was_tried: bool = False


@dataclass(slots=True)
class PlannedOperation:
    """A valid operation, and the plans that are kept for as long as it is."""

    document: DocumentNode
    definition: OperationDefinitionNode
    name: str | None
    query_length: int
    plans: OperationPlans | None = None


class FastPath:
    """Executes queries and mutations, with the result that graphql-core alone would give."""

    def __init__(self, schema: GraphQLSchema, registry: CollectorRegistry) -> None:
        self._schema = schema
        if registry not in _FAILURE_COUNTERS:
            _FAILURE_COUNTERS[registry] = Counter(
                "crossdock_graphql_fast_path_failures",
                "Unexpected exceptions in the fast path, after which graphql-core took over",
                registry=registry,
            )
        self._failures = _FAILURE_COUNTERS[registry]

    async def execute(
        self,
        operation: PlannedOperation,
        variables: dict[str, Any] | None,
        context: object,
        on_error: OnError = OnError.PROPAGATE,
    ) -> ExecutionResult:
        """Raise RequestRefused if the variables do not fit their declared types."""
        new_executor = partial(self._executor, operation, variables, context, on_error)
        plans = operation.plans
        if plans is None or (root := plans.root) is None:
            return await new_executor().run_and_plan_root()

        coerced = self._coerce_variables(operation, variables)
        if _boolean_variables(coerced) != plans.boolean_variables:
            return await new_executor().run_and_plan_root()

        try:
            resolving = root.call_resolver(coerced, context)
        except Exception as error:
            executor = new_executor()
            # A GraphQLError is the client's wrong argument, which the executor will find again.
            if not isinstance(error, GraphQLError):
                executor.abandon_fast_path(error)
            return await executor.run()

        try:
            value = await resolving
        except Exception as error:
            value = error  # It is not plain data, so it goes to the executor, which raises it.

        try:
            return ExecutionResult({root.response_key: root.value_plan.complete_value(value)})
        except Exception as error:
            # The resolver must not run again, so the executor is given the value that it returned.
            executor = new_executor([_root_resolves_to(value)])
            if not isinstance(error, NotPlainData):
                executor.abandon_fast_path(error)
        return await executor.run()

    def _coerce_variables(
        self, operation: PlannedOperation, variables: dict[str, Any] | None
    ) -> VariableValues:
        declared = operation.definition.variable_definitions or ()
        coerced = get_variable_values(
            self._schema, declared, variables or {}, max_errors=MAX_REPORTED_ERRORS
        )
        if isinstance(coerced, list):
            raise RequestRefused(coerced, InvalidInput.code)
        return coerced

    def _executor(
        self,
        operation: PlannedOperation,
        variables: dict[str, Any] | None,
        context: object,
        on_error: OnError,
        middleware: list[Callable[..., Any]] | None = None,
    ) -> "_PlanningExecutor":
        executor = _PlanningExecutor.build(
            self._schema,
            operation.document,
            context_value=context,
            raw_variable_values=variables,
            operation_name=operation.name,
            max_coercion_errors=MAX_REPORTED_ERRORS,
            middleware=middleware,
            on_error=on_error,
        )
        if isinstance(executor, list):
            raise RequestRefused(executor, InvalidInput.code)
        assert isinstance(executor, _PlanningExecutor)
        booleans = _boolean_variables(executor.variable_values)
        if operation.plans is None or operation.plans.boolean_variables != booleans:
            # The old plans are replaced and not cleared, since running requests still use them.
            budget = FieldBudget(_PLANNED_FIELDS_PER_CHARACTER * operation.query_length)
            operation.plans = OperationPlans(booleans, budget)
        executor.plans = operation.plans
        executor.failures = self._failures
        return executor


class _PlanningExecutor(InterceptingExecutor):
    """Runs one request in graphql-core, but completes lists and objects from plans where it can."""

    # graphql-core's `build` calls the constructor, so `FastPath._executor` sets these afterwards.
    plans: OperationPlans
    failures: Counter
    _fast_path_abandoned = False

    async def run_and_plan_root(self) -> ExecutionResult:
        result = await self.run()
        plans = self.plans
        if not (result.errors or plans.root_was_tried or self._fast_path_abandoned):
            plans.root_was_tried = True
            try:
                plans.root = plan_root_field(self, Planner(self, plans.field_budget))
            except CannotPlan:
                pass
            except Exception as error:
                self.abandon_fast_path(error)
        return result

    def try_to_complete(
        self, output_type: GraphQLOutputType, field: MergedField, value: object
    ) -> Any:
        """The base class calls this for each list and object, before graphql-core completes it."""
        if self._fast_path_abandoned:
            return NOT_COMPLETED
        place, known = place_in_query(output_type, field), self.plans.by_place
        try:
            if place not in known:
                known[place] = None  # This stays if planning raises.
                known[place] = Planner(self, self.plans.field_budget).plan(output_type, field)
            if plan := known[place]:
                return plan.complete_value(value)
        except (CannotPlan, NotPlainData):
            pass
        except Exception as error:
            self.abandon_fast_path(error)
        return NOT_COMPLETED

    def abandon_fast_path(self, error: Exception) -> None:
        """Report a bug: in the fast path, or in a resolver whose value does not fit the schema.

        graphql-core completes the rest of the request alone, so the report is not repeated for
        every row. The exception's message is left out, because it may quote a card number.
        """
        self._fast_path_abandoned = True
        self.failures.inc()
        log.error(
            "graphql.fast_path_failed",
            error_type=type(error).__name__,
            stack="".join(traceback.format_tb(error.__traceback__)),
        )


def _boolean_variables(variables: VariableValues) -> dict[str, bool]:
    return {name: value for name, value in variables.coerced.items() if type(value) is bool}


def _root_resolves_to(value: object) -> Callable[..., Any]:
    """graphql-core middleware that gives `value` in place of calling the root field's resolver."""

    def middleware(resolve: Any, source: object, info: Any, /, **arguments: Any) -> Any:
        is_root_field = info.path.prev is None
        return value if is_root_field else resolve(source, info, **arguments)

    return middleware
