"""Strawberry as its guide sets it up, with httpx. Run under uvicorn."""

import asyncio
import base64
import enum
import os
from decimal import Decimal
from pathlib import Path
from typing import NewType

import asyncpg
import httpx
import strawberry
from pydantic.alias_generators import to_camel
from strawberry.asgi import GraphQL
from strawberry.schema.config import StrawberryConfig

GUIDE = Path(__file__).with_name("guide.sql").read_text()
BigInt = NewType("BigInt", int)
providers = httpx.AsyncClient(base_url=os.environ.get("PROVIDER_URL", ""), timeout=30)
pools: list[asyncpg.Pool] = []


@strawberry.enum
class DataProviderSource(enum.Enum):
    CDS = "CDS"
    CRO = "CRO"


@strawberry.type
class CustomerData:
    account_id: str | None
    locale_code: str | None
    country_code: str | None
    jurisdictional_code: str | None
    programme: str | None
    initiatives: list[str] | None


@strawberry.type
class Failure:
    cause: str
    message: str


@strawberry.type
class SourceResult:
    value: CustomerData | None
    failure: Failure | None = None


@strawberry.type
class FetchResult:
    cds: SourceResult | None = None
    cro: SourceResult | None = None


@strawberry.type
class Row:
    loan_id: str
    trade_id: str
    pool_name: str | None
    loan_amount: Decimal
    note_rate: Decimal
    price: Decimal | None
    carry_cost: Decimal | None
    prx_plus_carry: Decimal | None


@strawberry.type
class Edge:
    cursor: str
    node: Row


@strawberry.type
class PageInfo:
    has_next_page: bool
    end_cursor: str | None


@strawberry.type
class Connection:
    edges: list[Edge]
    page_info: PageInfo


@strawberry.type
class Run:
    @strawberry.field
    async def guide(self, first: int) -> Connection:
        if not pools:
            pools.append(await asyncpg.create_pool(os.environ["DATABASE_URL"]))
        found = await pools[0].fetch(GUIDE, first + 1)
        rows = [Row(**dict(zip(Row.__annotations__, row, strict=True))) for row in found[:first]]
        edges = [Edge(cursor=base64.b64encode(r.loan_id.encode()).decode(), node=r) for r in rows]
        page = PageInfo(has_next_page=len(found) > first, end_cursor=edges[-1].cursor)
        return Connection(edges=edges, page_info=page)


@strawberry.type
class Query:
    @strawberry.field
    def power_fill_run(self) -> Run | None:
        return Run()

    @strawberry.field
    async def fetch_sources(
        self, account_id: BigInt, sources: list[DataProviderSource]
    ) -> FetchResult:
        async def call(source: DataProviderSource) -> tuple[str, SourceResult]:
            sent = (await providers.get(f"/{source.value}/{account_id}")).json()
            value = CustomerData(**{_SNAKE[name]: each for name, each in sent.items()})
            return source.value.lower(), SourceResult(value=value)

        return FetchResult(**dict(await asyncio.gather(*map(call, sources))))


_SNAKE = {to_camel(name): name for name in CustomerData.__annotations__}
_config = StrawberryConfig(scalar_map={BigInt: strawberry.scalar(name="BigInt", parse_value=int)})
app = GraphQL(strawberry.Schema(Query, config=_config))
