import sys
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from crossdock.cli.options import DEFAULT_URL, Key, Tenant, Url
from crossdock.cli.remote import Refused, gateway_at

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
            ("Providers", _PROVIDERS, _providers),
            ("Export queue", _QUEUE, _queue),
            ("Failed export jobs", _FAILED, _failed),
            ("Decision events", _KAFKA, _kafka),
        ):
            try:
                (answer,) = gateway.graphql(query).values()
            except Refused as refusal:  # a missing scope or an outage hides only its own table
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


def _providers(health: Any) -> Rows:
    return [
        {
            "provider": each["providerName"],
            "breaker": each["breakerState"].lower(),
            "success, 1 h": None
            if each["successRate1h"] is None
            else f"{each['successRate1h']:.1%}",
            "p95 ms": each["p95LatencyMs1h"],
            "quota used": each["quota"] and "{usedCount} of {limitCount}".format(**each["quota"]),
            "last error": each["lastErrorCode"],
        }
        for each in health["providers"]
    ]


def _queue(queue: Any) -> Rows:
    counts = {name: queue[name] for name in ("pending", "running", "retrying")}
    return [
        {**counts, "DLQ": queue["deadLetters"], "oldest job": f"{queue['oldestJobSeconds']:.0f} s"}
    ]


def _failed(jobs: Any) -> Rows:
    return [{"job": j["id"], "DLQ": j["failed"], "cause": j["errorMessage"]} for j in jobs["nodes"]]


def _kafka(kafka: Any) -> Rows:
    if kafka is None:
        return []
    return [
        {"topic": topic, "counts": what, "records": "the topic is missing" if n is None else n}
        for topic, what, n in (
            (kafka["topic"], "consumer lag", kafka["lag"]),
            (kafka["dlqTopic"], "DLQ", kafka["deadLetters"]),
        )
    ]
