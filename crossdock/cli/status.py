"""`crossdock status`: one GraphQL query for each table that it prints."""

from typing import Any

from crossdock.cli.options import DEFAULT_URL, Json, Key, Tenant, Url
from crossdock.cli.providers import HEALTH_FIELDS, for_tenant, health_row
from crossdock.cli.remote import QueryRefused, gateway_at
from crossdock.cli.results import Rows, print_json, print_table

_PROVIDERS = f"{{ providerHealth {{ providers {{ {HEALTH_FIELDS} }} }} }}"
_QUEUE = "{ exportQueue { pending running retrying deadLetters oldestJobSeconds } }"
_FAILED = "{ exportJobs(status: FAILED, first: 10) { nodes { id failed errorMessage } } }"
_KAFKA = "{ decisionIngestion { topic lag dlqTopic deadLetters } }"


def status(
    tenant: Tenant = None, as_json: Json = False, url: Url = DEFAULT_URL, key: Key = None
) -> None:
    """Show providers, the export queue and its DLQ, and consumer lag."""
    answers: dict[str, Any] = {}
    refusals: dict[str, str] = {}
    with gateway_at(url, key, tenant) as gateway:
        for name, title, query, inner_field, to_rows in (
            (
                "providers",
                f"Providers {for_tenant(tenant)}",
                _PROVIDERS,
                "providers",
                _provider_rows,
            ),
            ("exportQueue", "Export queue", _QUEUE, None, _queue_rows),
            ("failedJobs", "Failed export jobs", _FAILED, "nodes", _failed_job_rows),
            ("decisionIngestion", "Decision events", _KAFKA, None, _kafka_rows),
        ):
            try:
                answer = gateway.field(query)
            except QueryRefused as refusal:
                # A missing scope or an outage hides only its own table.
                answers[name], refusals[name] = None, str(refusal)
                if not as_json:
                    print(f"{title}: {refusal}\n")
            else:
                answers[name] = answer[inner_field] if inner_field else answer
                if not as_json:
                    print_table(title, to_rows(answers[name]))
    if as_json:
        print_json({**answers, "errors": refusals})


def _provider_rows(providers: Any) -> Rows:
    return list(map(health_row, providers))


def _queue_rows(queue: Any) -> Rows:
    counts = {name: queue[name] for name in ("pending", "running", "retrying")}
    age = f"{seconds:.0f} s" if (seconds := queue["oldestJobSeconds"]) else None
    return [{**counts, "DLQ": queue["deadLetters"], "oldest job": age}]


def _failed_job_rows(jobs: Any) -> Rows:
    return [{"job": job["id"], "DLQ": job["failed"], "cause": job["errorMessage"]} for job in jobs]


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
