import asyncio
import uuid
from datetime import timedelta

import pytest

from domain.access.caller import Caller
from domain.paging import PageRequest
from domain.powerfill.models import RowsGone
from domain.powerfill.reading import Reading
from persistence.powerfill.runs import PostgresRunStore
from tests.support.powerfill import (
    SLUGS,
    SMALL,
    SURVIVING,
    as_csv,
    begin,
    graphql_report,
    publish,
    report,
    rows,
)
from tests.support.waiting import eventually

OTHER = {"X-Tenant-Id": "other"}


async def verdict(gateway, run, headers=None):
    """Status, freshness, the latest run, the note and the reports with rows, on both transports."""
    verdicts, with_rows = set(), set()
    for slug in SLUGS:
        rest = await report(gateway, run, slug, headers)
        graph = await graphql_report(gateway, run, slug, headers)
        assert [graph[k] for k in ("id", "status", "freshness", "latestRunId", "note", "rows")] == [
            rest[k] for k in ("run_id", "run_status", "freshness", "latest_run_id", "note", "rows")
        ]
        verdicts.add((rest["status"], rest["freshness"], rest["latest_run_id"], rest["note"]))
        with_rows |= {slug} if rest["rows"] else set()
    ((status, freshness, latest, note),) = verdicts
    return (status, freshness, latest, with_rows), note


async def test_each_verdict_on_each_report(start):
    gateway = await start()
    first = await publish(gateway)
    assert await verdict(gateway, first) == ((200, "Current", first, set(SLUGS)), None)
    for unknown in (str(uuid.uuid4()), "nonsense"):
        assert (await verdict(gateway, unknown))[0] == (404, "RunNotFound", first, set())
    assert (await verdict(gateway, first, OTHER))[0] == (404, "RunNotFound", None, set())

    active = await begin(gateway)
    seen, note = await verdict(gateway, active)
    assert (seen, "Pending" in note) == ((200, "Current", first, set()), True)
    await publish(gateway, headers=OTHER)
    assert (await verdict(gateway, first))[0] == (200, "Current", first, set(SLUGS))

    failure = {"failure_step": "Step 5", "failure_message": "Stale: no prices"}
    await gateway.post(f"/api/powerfill/runs/{active}/fail", json=failure)
    seen, note = await verdict(gateway, active)
    assert seen == (200, "TerminalEmpty", active, SURVIVING)
    assert "Failed at Step 5 (Stale: no prices)" in note
    seen, note = await verdict(gateway, first)
    assert (seen, active in note) == ((410, "Stale", active, set()), True)

    cancelled = await publish(gateway, {}, "cancel")
    assert (await verdict(gateway, cancelled))[0] == (200, "TerminalEmpty", cancelled, SURVIVING)


async def test_kept_runs_stay_readable_with_their_own_rows_and_the_rest_are_removed(start, sql):
    gateway = await start(powerfill={"keepRuns": 2})
    runs = [
        await publish(gateway, {**SMALL, "loans": SMALL["loans"].replace("Old B", f"Old {n}")})
        for n in range(3)
    ]
    failed = await publish(gateway, {}, "fail")
    assert (await verdict(gateway, runs[0]))[0] == (410, "Stale", failed, set())
    assert (await verdict(gateway, runs[1]))[0] == (200, "Stale", failed, set(SLUGS))
    await eventually(lambda: sql.value("SELECT count(*) = 2 * 9 FROM pfill_dataset"))
    assert await sql.value("SELECT count(*) FROM pfill_loans") == 2 * 6
    for run, pool in ((runs[1], "Old 1"), (runs[2], "Old 2"), (failed, "Old 2")):
        assert (await rows(gateway, run, "existing-disposition", "pool_name"))[1] == (pool,)


async def test_a_page_whose_run_was_purged_after_its_verdict_is_an_error_not_empty(start):
    gateway, caller = await start(), Caller("test")
    view = await gateway.services.powerfill.reports.run(caller, await publish(gateway))
    await publish(gateway)
    await PostgresRunStore(gateway.process.database).purge(timedelta(0))
    with pytest.raises(RowsGone):
        await gateway.services.powerfill.reports.page(
            caller, Reading(view, SLUGS["guide"]), PageRequest()
        )


async def test_readers_never_see_two_runs_mixed_or_a_current_run_empty(start, monkeypatch):
    monkeypatch.setattr("domain.powerfill.publishing.PURGE_GRACE", timedelta(0))
    gateway = await start()
    gateway.event_hooks = {}
    loans, marks, checked, runs = [f"L{number}" for number in range(30)], {}, set(), []

    async def write():
        for mark in range(16):
            tables = {
                "loans": as_csv(
                    [["loan_id", "loan_amount", "note_rate", "trade_id"]]
                    + [[loan, mark, 6, "A"] for loan in loans]
                ),
                "trades": SMALL["trades"],
                "guide": as_csv([["loan_id", "trade_id"], *([loan, "B"] for loan in loans)]),
            }
            runs.append(await begin(gateway, tables))
            marks[runs[-1]] = mark
            await gateway.post(
                f"/api/powerfill/runs/{runs[-1]}/{'fail' if mark % 4 == 3 else 'complete'}"
            )
            await gateway.services.powerfill.publishing.clean_up()

    def check(run, status, freshness, amounts):
        if (status, freshness) == ("Complete", "Current") or amounts:
            assert amounts == [marks[run]] * len(loans)
            checked.add(run)

    async def read_rest(slug):
        while not writer.done():
            for run in runs[-2:]:
                page = await report(gateway, run, slug)
                amounts = [row["loan_amount"] for row in page["rows"]]
                check(run, page["run_status"], page["freshness"], amounts)
            await asyncio.sleep(0)

    async def read_graphql():
        query = "{ powerFillRun { id status freshness guide { nodes { loanAmount } } } }"
        while not writer.done():
            answer = await gateway.graphql(query)
            assert {error["extensions"]["code"] for error in answer.get("errors", ())} <= {"STALE"}
            if run := answer["data"]["powerFillRun"]:
                amounts = [int(node["loanAmount"]) for node in run["guide"]["nodes"]]
                check(run["id"], run["status"], run["freshness"], amounts)

    writer = asyncio.create_task(write())
    readers = map(read_rest, ("guide", "switching", "existing-disposition"))
    await asyncio.gather(writer, read_graphql(), *readers)
    assert len(checked) >= 12
