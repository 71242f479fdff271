"""Stores data in all five systems through a release's gateway, and leaves some work unfinished."""

from dataclasses import dataclass, field
from decimal import Decimal

from tests.support import decisions, exports, powerfill
from tests.support.provider import reply
from tests.upgrade.scenario.site import CUSTOMER, QUOTA_WINDOW_SECONDS

TENANTS = ("default", "acme")
OPEN_BREAKER_TENANT = "outage"
LIMITED_TENANT = "limited"
LIMITED_QUOTA = 2
INDEXES = {
    "SPX": "Symbol,Name,Sector,Price,Shares,Market Cap,Weight\n"
    "AAA,Zürich AG,Banks,12.50,100,1250,0.25\nBBB,=Formula,,0.001,,,\n",
    "NDX": "Symbol,Price\nCCC,7\n",
}
EXPORT_DAY = 20240202
PENDING_JOB_DAY = 20240205
# These give every report two rows or more, because a cursor needs a second page.
TABLES = {
    "loans": """loan_id,loan_amount,note_rate,pool_name,trade_id
001,100000.10,6.125,Old A,A
L2,200000.20,6.125,Old B,B
L3,50000.05,6.5,,
L4,75000,6.50,Old A,A
L5,125000.01,7,Old A,A
L6,1000.5,7,,
""",
    "trades": """trade_id,target_amount,tolerance_amount,settlement_date
A,350000.00,0.35,2026-02-12
B,125000.00,,2026-02-12
C,9000,1,
""",
    "guide": """loan_id,trade_id,pool_name,price
001,A,New A,101.25
L2,A,New A,100.5
L3,A,New A,
L5,B,Zürich,99.875
""",
    "pool_candidates": "loan_id,trade_id,price,rank\n001,A,101.25,1\n001,B,100.5,2\n",
    "kickouts": 'loan_id,top_trade_id,reason\nL4,A,"@risk, over tolerance"\nL6,B,too small\n',
    "cash_market_map": "loan_id,cash_market,price\nL4,Cash 15,0.125\nL6,Cash 30,-0.25\n",
}


@dataclass
class StoredData:
    """The ids of what the release stored, by the names that the tests know them by."""

    jobs: dict = field(default_factory=dict)
    files: list = field(default_factory=list)
    runs: dict = field(default_factory=dict)  # Each is a tenant and a run's id.
    stored_events: list = field(default_factory=list)
    waiting_events: list = field(default_factory=list)


def as_tenant(tenant):
    return {"X-Tenant-Id": tenant}


async def load_indexes(runner, site):
    for name, day in (("SPX", EXPORT_DAY), ("NDX", EXPORT_DAY), ("SPX", PENDING_JOB_DAY)):
        file = runner.commands.folder / f"{name}.csv"
        file.write_text(INDEXES[name])
        flags = ("--key", name, "--date", day, "--config", site.config)
        await runner.crossdock("index", "load", file, *flags)


async def store_fetches(gateway, site):
    cds = site.providers["CDS"]
    cds.will(reply(status=503), reply(CUSTOMER))
    for tenant in TENANTS:
        results = await gateway.fetch("CDS", "CRO", tenant=tenant)
        assert [result["failure"] for result in results.values()] == [None, None]

    override = f"""mutation {{ setProviderQuota(providerName: "cds", limit: {LIMITED_QUOTA},
        windowSeconds: {QUOTA_WINDOW_SECONDS}) {{ providerName }} }}"""
    await gateway.data(override, as_tenant(LIMITED_TENANT))
    assert await gateway.failure(tenant=LIMITED_TENANT) is None

    cds.will(reply(status=500))
    assert await gateway.failure(tenant=OPEN_BREAKER_TENANT)
    cds.will(reply(CUSTOMER))


async def submit_with_key(gateway, idempotency_key, *indexes, day=EXPORT_DAY):
    headers = {"Idempotency-Key": idempotency_key}
    return await gateway.post("/jobs", json=exports.request(*indexes, day=day), headers=headers)


async def store_exports(gateway, stored):
    submitted = await submit_with_key(gateway, "completed-job", *INDEXES)
    completed = await exports.ended(gateway, submitted.json()["jobId"])
    reused = await exports.export(gateway, *INDEXES)
    failed = await exports.export(gateway, "MISSING")
    assert (completed["filesGenerated"], reused["filesReused"]) == (2, 2)
    assert failed["status"] == "FAILED"
    stored.jobs |= {
        "completed": completed["jobId"],
        "reused": reused["jobId"],
        "failed": failed["jobId"],
    }
    stored.files = [await exports.download(gateway, completed, position) for position in (0, 1)]


async def store_decisions(gateway, site, stored):
    rules = [{"rule_id": "velocity", "rule_version": 2}, {"rule_id": "geo", "rule_version": 1}]
    over_http = [
        decisions.event("http-declined", matched_rules=rules, trace_id="trace-1"),
        decisions.event(
            "http-monitored",
            {"amount": Decimal("1234567.890"), "currency": "EUR"},
            decision=None,
            decision_reason=None,
            matched_rules=[],
        ),
    ]
    for event in over_http:
        response = await decisions.post(gateway, event)
        assert response.status_code == 202, response.text
    over_kafka = [decisions.event(f"kafka-{number}") for number in range(3)]
    await site.topic.send(*over_kafka, b"not an event")
    await site.topic.drained()
    assert len(await site.topic.dead_letters()) == 1
    stored.stored_events = [event["transaction_id"] for event in [*over_http, *over_kafka]]


async def store_runs(gateway, stored):
    failure = {"end": "fail", "failure_step": "allocate", "failure_message": "No prices"}
    for name, tenant, ending in (
        ("older", "default", {}),
        ("complete", "default", {}),
        ("before the failure", "acme", {}),
        ("failed", "acme", failure),
    ):
        run_id = await powerfill.publish(gateway, TABLES, headers=as_tenant(tenant), **ending)
        stored.runs[name] = (tenant, run_id)


async def leave_work_unfinished(gateway, site, stored):
    """The gateway must have only the api role, or it would do the work."""
    submitted = await submit_with_key(gateway, "pending-job", "SPX", day=PENDING_JOB_DAY)
    assert submitted.json()["status"] == "SUBMITTED"
    stored.jobs["pending"] = submitted.json()["jobId"]
    stored.runs["active"] = ("acme", await powerfill.begin(gateway, TABLES, as_tenant("acme")))
    stored.waiting_events = [f"waiting-{number}" for number in range(3)]
    await site.topic.send(*map(decisions.event, stored.waiting_events))
