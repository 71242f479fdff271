"""The GraphQL fields that page through a PowerFill run's reports."""

from enum import Enum
from typing import Annotated, Any, Generic, TypeVar
from urllib.parse import quote, urlencode

import strawberry

from domain.paging import Page, PageRequest
from domain.powerfill.freshness import RunView
from domain.powerfill.reading import Reading
from domain.powerfill.report_types import Report, Row, Totals
from domain.powerfill.reports import CHANGES, REPORTS
from resolvers.context import Info
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import SCAN_COST, STATEMENT_COST, arg, costs, doc
from schema.powerfill import PowerFillTotals, row_type
from schema.report_filters import order_type, selection_of, where_type

T = TypeVar("T")


@strawberry.enum(description="A kind of file that holds a whole report.")
class ReportFormat(Enum):
    CSV = "csv"
    XLSX = "xlsx"


class ReportPageView(PageView):
    """A page of a report, with what its connection has besides the usual fields."""

    def __init__(self, reading: Reading, page: Page[Row], note: str | None) -> None:
        super().__init__(page)
        self.reading = reading
        self.note = note


@strawberry.type(name="Connection", description="One page of a report.")
class ReportConnection(Connection[T], Generic[T]):
    note: str | None = doc("The run's note, or why this report has no rows.")

    @strawberry.field(
        graphql_type=PowerFillTotals | None,
        description="Of all matching rows, on any page. Null for a report with no amounts, and "
        "for a run whose rows are not kept.",
        metadata=costs(points=STATEMENT_COST),
    )
    @staticmethod
    async def totals(view: strawberry.Parent[ReportPageView], info: Info) -> Totals | None:
        reports = info.context.services.powerfill.reports
        return await reports.totals(info.context.caller, view.reading)

    @strawberry.field(
        description="Where to GET all matching rows as a file, with the same credential. Null for "
        "`changes`, and for a run that has no rows."
    )
    @staticmethod
    def download_url(
        view: strawberry.Parent[ReportPageView],
        info: Info,
        format: Annotated[ReportFormat, arg("The kind of file.")] = ReportFormat.CSV,
    ) -> str | None:
        reading = view.reading
        if reading.report is CHANGES or reading.view.readable is None:
            return None
        parameters = [("format", format.value), ("tenant_id", info.context.caller.tenant)]
        query = urlencode(parameters + reading.selection.as_parameters(), quote_via=quote)
        path = f"/api/powerfill/runs/{reading.view.id}/{reading.report.slug}"
        return f"{info.context.url_of(path)}?{query}"


async def _page(info: Info, reading: Reading, request: PageRequest) -> ReportPageView:
    reports = info.context.services.powerfill.reports
    return ReportPageView(reading, *await reports.page(info.context.caller, reading, request))


def _connection_for(report: Report, resolver: Any) -> Any:
    """Strawberry reads the arguments' types from the annotations, and these two exist only now."""
    resolver.__annotations__["where"] = Annotated[
        where_type(report) | None, arg("Only the rows that pass these tests.")
    ]
    resolver.__annotations__["order_by"] = Annotated[
        order_type(report) | None, arg("By default, the report's key.")
    ]
    return ReportConnection[row_type(report)]  # type: ignore[misc]


def _report_field(report: Report) -> Any:
    async def resolve(
        view: strawberry.Parent[RunView],
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        where: Any = None,
        order_by: Any = None,
    ) -> ReportPageView:
        reading = Reading(view, report, selection_of(where, order_by))
        return await _page(info, reading, PageRequest(first, after, last, before))

    connection = _connection_for(report, resolve)
    return strawberry.field(resolve, graphql_type=connection, description=report.description)


def _changes_field() -> Any:
    async def resolve(
        view: strawberry.Parent[RunView],
        info: Info,
        since: Annotated[strawberry.ID, arg('A run that is kept, or "previous".')],
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        where: Any = None,
        order_by: Any = None,
    ) -> ReportPageView | None:
        reports, selection = info.context.services.powerfill.reports, selection_of(where, order_by)
        reading = await reports.changes(info.context.caller, view, since, selection)
        if reading is None:
            return None
        return await _page(info, reading, PageRequest(first, after, last, before))

    return strawberry.field(
        resolve,
        graphql_type=_connection_for(CHANGES, resolve) | None,
        description="The loans whose trade differs from another run's. With `previous`, it is null "
        "unless this run and an earlier kept one are Complete.",
        metadata=costs(points=SCAN_COST),
    )


REPORT_FIELDS = {report.name: _report_field(report) for report in REPORTS}
REPORT_FIELDS["changes"] = _changes_field()
