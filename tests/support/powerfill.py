import csv
import io
import json
from decimal import Decimal

from pydantic.alias_generators import to_camel

from domain.powerfill.reports import REPORTS

RUNS = "/api/powerfill/runs"
SLUGS = {report.slug: report for report in REPORTS}
SURVIVING = {"existing-disposition", "cash-trade-slotting"}

SMALL = {
    "loans": """loan_id,loan_amount,note_rate,pool_name,trade_id
007,100000.10,6.125,Old A,A
L2,200000.20,6.125,Old B,B
L3,50000.05,6.5,,
L4,75000,6.50,Old A,A
L5,125000.01,7,,
L6,1000.5,7,,
""",
    "trades": """trade_id,target_amount,tolerance_amount,settlement_date
A,350000.00,0.35,2026-02-12
B,125000.00,,2026-02-12
C,9000,1,
""",
    "guide": """loan_id,trade_id,pool_name,price
007,A,New A,101.25
L2,A,New A,100.5
L3,A,New A,
L5,B,Zürich,99.875
""",
    "pool_candidates": "loan_id,trade_id,price,rank\n007,A,101.25,1\n007,B,100.5,2\n",
    "kickouts": 'loan_id,top_trade_id,reason\nL4,A,"@risk, over tolerance"\n',
    "cash_market_map": "loan_id,cash_market,price\nL6,Cash 30,-0.25\n",
}


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


async def begin(gateway, tables=SMALL, headers=None):
    run_id = (await gateway.post(RUNS, headers=headers)).json()["run_id"]
    for name, content in tables.items():
        response = await gateway.put(
            f"{RUNS}/{run_id}/tables/{name}", content=content, headers=headers
        )
        assert response.status_code == 200, response.text
    return run_id


async def publish(gateway, tables=SMALL, end="complete", headers=None, **body):
    run_id = await begin(gateway, tables, headers)
    response = await gateway.post(f"{RUNS}/{run_id}/{end}", headers=headers, json=body)
    assert response.status_code == 200, response.text
    return run_id


async def report(gateway, run_id, slug, headers=None, **parameters):
    response = await gateway.get(f"{RUNS}/{run_id}/{slug}", params=parameters, headers=headers)
    return {**json.loads(response.text, parse_float=Decimal), "status": response.status_code}


async def rows(gateway, run_id, slug, *names):
    found = (await report(gateway, run_id, slug))["rows"]
    return [tuple(row[name] for name in names) for row in found] if names else found


async def graphql_report(gateway, run_id, slug, headers=None, **page):
    """The run's verdict and the page, with its rows as REST would give them."""
    fields = SLUGS[slug].fields
    columns = " ".join(f"{field.name}: {to_camel(field.name)}" for field in fields)
    query = f"""query($id: ID, $first: Int, $after: String, $last: Int, $before: String) {{
      powerFillRun(id: $id) {{ id status freshness note latestRunId
        page: {to_camel(SLUGS[slug].name)}(
          first: $first, after: $after, last: $last, before: $before)
        {{ note nodes {{ {columns} }}
           pageInfo {{ hasNextPage hasPreviousPage startCursor endCursor }} }} }} }}"""
    run = await gateway.data(query, headers, id=run_id, **page)
    numbers = {field.name for field in fields if field.kind is Decimal}
    run["rows"] = [
        {
            name: value and Decimal(value) if name in numbers else value
            for name, value in node.items()
        }
        for node in run["page"]["nodes"]
    ]
    return run
