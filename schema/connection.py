"""The Relay connection type and paging arguments of the lists that can grow without bound."""

from collections.abc import Sequence
from typing import Annotated, Any, Generic, TypeVar

import msgspec
import strawberry

from domain.paging import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE, Page
from schema.fields import arg, doc

T = TypeVar("T")

First = Annotated[
    int | None,
    arg(f"Rows from the start: at most {MAX_PAGE_SIZE}; {DEFAULT_PAGE_SIZE} by default."),
]
After = Annotated[str | None, arg("Only rows after this cursor.")]
Last = Annotated[int | None, arg("Rows from the end, in place of `first`.")]
Before = Annotated[str | None, arg("Only rows before this cursor.")]


@strawberry.type(description="Where a page lies in its list.")
class PageInfo:
    has_next_page: bool = doc("Whether rows follow this page.")
    has_previous_page: bool = doc("Whether rows precede this page.")
    start_cursor: str | None = doc("Give it as `before` for the previous page.")
    end_cursor: str | None = doc("Give it as `after` for the next page.")


@strawberry.type(description="A row and its place in the list.")
class Edge(Generic[T]):
    cursor: str = doc("For `after` or `before`, on this list with the same filters.")
    node: T = doc("The row.")


@strawberry.type(description="One page of a list.")
class Connection(Generic[T]):
    edges: list[Edge[T]] = doc("The rows with their cursors.")
    nodes: list[T] = doc("The rows alone.")
    page_info: PageInfo = doc("What is needed to ask for the next or the previous page.")

    @strawberry.field(description="Rows in the whole list. They are counted only when asked for.")
    @staticmethod
    async def total_count(view: strawberry.Parent["PageView"]) -> int:
        return await view.page.count()


class _Edge(msgspec.Struct, gc=False):
    """The value behind an Edge. A page makes up to 1,000, and a Struct is quick to make."""

    cursor: str
    node: object


class PageView:
    """What a resolver returns for a Connection: a domain Page, with the Connection's attributes.

    `edges` and `page_info` are properties, so cursors are encoded only if a query selects them.
    """

    def __init__(self, page: Page[Any]) -> None:
        self.page = page
        self.nodes: Sequence[object] = page.found.items

    @property
    def edges(self) -> list[_Edge]:
        return list(map(_Edge, self.page.cursors.of_each(self.nodes), self.nodes))

    @property
    def page_info(self) -> PageInfo:
        found, cursor_of = self.page.found, self.page.cursors.of
        first, last = found.searched_back_to, found.searched_up_to
        if self.nodes:
            first, last = first or self.nodes[0], last or self.nodes[-1]
        return PageInfo(
            has_next_page=found.has_next,
            has_previous_page=found.has_previous,
            start_cursor=None if first is None else cursor_of(first),
            end_cursor=None if last is None else cursor_of(last),
        )
