"""`crossdock status`: one GraphQL query for each table that it prints."""

import sys
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from crossdock.cli.options import DEFAULT_URL, Key, Tenant, Url
from crossdock.cli.remote import QueryRefused, gateway_at

_PROVIDERS = """{ providerHealth { providers { providerName breakerState successRate1h
  p95LatencyMs1h lastErrorCode quota { usedCount limitCount } } } }"""
_QUEUE = "{ exportQueue { pending running retrying deadLetters oldestJobSeconds } }"
_FAILED = "{ exportJobs(status: FAILED, first: 10) { nodes { id failed errorMessage } } }"
_KAFKA = "{ decisionIngestion { topic lag dlqTopic deadLetters } }"

Rows = list[dict[str, object]]


def status(tenant: Tenant = None, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Show providers, the export queue and its DLQ, and consumer lag."""
    console = Console(highlight=False, markup=False, width=None if sys.stdout.isatty() else 160)
    with gateway_at(url, key, tenant) as gateway:
        for title, query, to_rows in (
            ("Providers", _PROVIDERS, _provider_rows),
            ("Export queue", _QUEUE, _queue_rows),
            ("Failed export jobs", _FAILED, _failed_job_rows),
            ("Decision events", _KAFKA, _kafka_rows),
        ):
            try:
                (answer,) = gateway.graphql(query).values()
            except QueryRefused as refusal:
                # A missing scope or an outage hides only its own table.
                console.print(f"{title}: {refusal}\n")
            else:
                console.print(_table(title, to_rows(answer)), "")


def _table(title: str, rows: Rows) -> Table | str:
    if not rows:
        return f"{title}: none\n"
    table = Table(title=title, title_justify="left")
    for name in rows[0]:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row.values()))
    return table


def _provider_rows(health: Any) -> Rows:
    rows: Rows = []
    for provider in health["providers"]:
        success_rate, quota = provider["successRate1h"], provider["quota"]
        rows.append(
            {
                "provider": provider["providerName"],
                "breaker": provider["breakerState"].lower(),
                "success, 1 h": None if success_rate is None else f"{success_rate:.1%}",
                "p95 ms": provider["p95LatencyMs1h"],
                "quota used": f"{quota['usedCount']} of {quota['limitCount']}" if quota else None,
                "last error": provider["lastErrorCode"],
            }
        )
    return rows


def _queue_rows(queue: Any) -> Rows:
    counts = {name: queue[name] for name in ("pending", "running", "retrying")}
    return [
        {**counts, "DLQ": queue["deadLetters"], "oldest job": f"{queue['oldestJobSeconds']:.0f} s"}
    ]


def _failed_job_rows(jobs: Any) -> Rows:
    return [
        {"job": job["id"], "DLQ": job["failed"], "cause": job["errorMessage"]}
        for job in jobs["nodes"]
    ]


def _kafka_rows(kafka: Any) -> Rows:
    if kafka is None:
        return []
    return [
        _topic_row(kafka["topic"], "consumer lag", kafka["lag"]),
        _topic_row(kafka["dlqTopic"], "DLQ", kafka["deadLetters"]),
    ]


def _topic_row(topic: str, what_is_counted: str, count: int | None) -> dict[str, object]:
    records = "the topic is missing" if count is None else count
    return {"topic": topic, "counts": what_is_counted, "records": records}
