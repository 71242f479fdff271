import asyncio

import pytest

from tests.support.powerfill import RUNS, SMALL, begin, publish, report, rows
from tests.support.waiting import eventually

LOANS = "loan_id,loan_amount,note_rate\n"


@pytest.fixture
async def gateway(start):
    return await start(limits={"maxUploadBytes": 1_000_000})


async def test_a_tenant_has_one_active_run_and_an_ended_one_cannot_change(gateway):
    started = await asyncio.gather(*(gateway.post(RUNS) for _ in range(5)))
    assert sorted(response.status_code for response in started) == [201, 409, 409, 409, 409]
    (run,) = [f"{RUNS}/{r.json()['run_id']}" for r in started if r.status_code == 201]
    assert (await gateway.patch(run, json={"status": "Allocating"})).json()[
        "status"
    ] == "Allocating"
    assert (await gateway.patch(run, json={"status": "Complete"})).status_code == 400
    assert (await gateway.delete(run, headers={"X-Tenant-Id": "other"})).status_code == 404
    assert (await gateway.put(f"{run}/tables/loan", content=LOANS)).status_code == 404
    assert (await gateway.post(f"{run}/complete")).json()["status"] == "Complete"
    late = [
        gateway.put(f"{run}/tables/loans", content=LOANS),
        gateway.delete(run),
        *(gateway.post(f"{run}/{end}") for end in ("complete", "fail", "cancel")),
    ]
    assert {response.status_code for response in await asyncio.gather(*late)} == {409}


async def test_history_pages_newest_first_with_summaries(gateway):
    runs = [await publish(gateway), await publish(gateway, {}, "fail"), await begin(gateway, {})]
    first = (await gateway.get(RUNS, params={"limit": 2})).json()
    second = (await gateway.get(RUNS, params={"limit": 2, **first["next_cursor"]})).json()
    assert [run["run_id"] for run in first["runs"] + second["runs"]] == runs[::-1]
    assert second["next_cursor"] is None
    failed = (await gateway.get(f"{RUNS}/{runs[1]}")).json()
    assert failed["summary"] == {"loans": 6, "trades": 3, "cash_market_map": 1}
    assert (await gateway.get(RUNS, params={"before": "x"})).status_code == 400
    listed = await gateway.data(
        "{ powerFillRuns { totalCount edges { cursor node { freshness } } } }"
    )
    assert [edge["node"]["freshness"] for edge in listed["edges"]] == [
        "Current",
        "TerminalEmpty",
        "Stale",
    ]


async def test_the_lifecycle_in_graphql_is_heard_in_another_gateway(start, gateway, monkeypatch):
    monkeypatch.setattr("domain.powerfill.reading.POLL_SECONDS", 3600)
    other = await start()
    assert await gateway.data("{ powerFillRun { id } }") is None

    async def run_to(ending):
        run = (await gateway.data("mutation { startPowerFillRun { id } }"))["id"]
        step = "mutation($id: ID!) { advancePowerFillRun(id: $id, status: Allocating) { status } }"
        assert await gateway.data(step, id=run) == {"status": "Allocating"}
        await gateway.data(f"mutation($id: ID!) {{ {ending} }}", id=run)

    async with other.subscribe(
        "subscription { powerFillRunEnded { status failureStep } }"
    ) as socket:
        await eventually(lambda: other.process.signals._watchers.get("powerfill:default"))
        await publish(gateway, {}, headers={"X-Tenant-Id": "other"})
        await run_to("discardPowerFillRun(id: $id)")
        await run_to('failPowerFillRun(id: $id, failureStep: "pricing") { id }')
        await run_to("cancelPowerFillRun(id: $id) { id }")
        await run_to("completePowerFillRun(id: $id) { id }")
        heard = [tuple((await socket.event()).values()) for _ in range(3)]
    assert heard == [("Failed", "pricing"), ("Cancelled", None), ("Complete", None)]


async def test_a_bad_upload_names_its_row_and_column_and_changes_nothing(gateway, monkeypatch):
    monkeypatch.setattr("persistence.powerfill.copy_rows._ROWS_PER_PIECE", 2)
    monkeypatch.setattr("adapters.tables.delimited._CHUNK_CHARACTERS", 1)
    monkeypatch.setattr("persistence.powerfill.copy_rows._PIECES_PER_STATEMENT", 2)
    published = await publish(gateway)
    before = await report(gateway, published, "guide")
    run = await begin(gateway)
    five = LOANS + "".join(f"L{number},1,6\n" for number in range(5))
    for table, content, words in [
        ("loans", f"{five}L9,abc,6\nL8,1,6\n", "Row 7, column loan_amount"),
        ("loans", f"{five}L9,1,\nL8,1,6\n", "Row 7, column note_rate"),
        ("loans", f"{five}L0,1,6\n", "Row 7, column loan_id: 'L0' is also in row 2"),
        ("loans", f"{five}L4,1,6\n", "Row 7, column loan_id: 'L4' is also in row 6"),
        (
            "kickouts",
            "loan_id,top_trade_id\na,b\na,c\na,b\n",
            "Row 4, column loan_id and top_trade_id",
        ),
        ("loans", f"{LOANS}a\\n,1,6\na\\n,1,6\n", "'a\\\\n' is also in row 2"),
        ("loans", "loan_id,note_rate\nL1,6\n", "loan_amount"),
    ]:
        response = await gateway.put(f"{RUNS}/{run}/tables/{table}", content=content)
        assert (response.status_code, words in response.json()["message"]) == (400, True), (
            response.text
        )
    huge = await gateway.put(f"{RUNS}/{run}/tables/loans", content=b"x" * 1_000_001)
    assert (huge.status_code, "limits.maxUploadBytes" in huge.text) == (413, True)
    assert await report(gateway, published, "guide") == before
    await gateway.post(f"{RUNS}/{run}/complete")
    assert await rows(gateway, run, "guide") == before["rows"]


async def test_unknown_loans_and_trades_are_named_and_the_run_stays_open(gateway):
    run = await begin(gateway, {**SMALL, "guide": "loan_id,trade_id\nL2,A\nL77,A\nL3,Q\n"})
    refused = await gateway.post(f"{RUNS}/{run}/complete")
    assert (refused.status_code, refused.json()["message"]) == (
        400,
        "guide, column loan_id: not in loans: 'L77' (row 3); "
        "guide, column trade_id: not in trades: 'Q' (row 4)",
    )
    await gateway.put(f"{RUNS}/{run}/tables/guide", content="loan_id,trade_id\nL2,A\n")
    assert (await gateway.post(f"{RUNS}/{run}/complete")).json()["summary"]["guide"] == 1


async def test_surviving_tables_carry_over_and_the_others_do_not(gateway):
    await publish(gateway)
    await publish(gateway, {"loans": f"{LOANS}N1,5,6\n"}, "fail")
    run = await publish(gateway, {"guide": "loan_id,trade_id\nN1,C\n"})
    assert await rows(gateway, run, "recap", "trade_id", "remainder") == [("C", 8995)]
    assert await rows(gateway, run, "cash-trade-slotting", "loan_id") == [("L6",)]
    assert await rows(gateway, run, "kickouts") == []


async def test_an_ambiguous_column_is_refused_until_the_mark_is_given(gateway):
    address = f"{RUNS}/{await begin(gateway, {})}/tables/loans"
    content = "loan_id;loan_amount;note_rate\nL1;100;6,125\n"
    assert "decimal" in (await gateway.put(address, content=content)).json()["message"]
    assert (await gateway.put(f"{address}?decimal=comma", content=content)).json()["rows"] == 1
    assert (await gateway.put(f"{address}?decimal=x", content=content)).status_code == 400


async def test_an_abandoned_run_is_discarded_with_its_rows(gateway, sql, logs):
    run = await begin(gateway)
    await sql.run("UPDATE pfill_run SET updated_at = now() - interval '3 hours'")
    await eventually(lambda: sql.value("SELECT count(*) = 0 FROM pfill_dataset"))
    assert (logs("powerfill.abandoned")[0]["run"], await sql.rows("TABLE pfill_loans")) == (run, [])
    assert (await gateway.post(RUNS)).status_code == 201


async def test_the_command_publishes_a_folder_and_discards_a_failed_try(gateway, commands, folder):
    (folder / "run").mkdir()
    for name, content in {**SMALL, "notes": "", "loans": f"{LOANS}L1,x,6\nL2,1,6\n"}.items():
        (folder / "run" / f"{name.replace('_', ' ').title()}.CSV").write_text(content)
    arguments = ("powerfill", "publish", "run", "--tenant", "t1", "--url", gateway.url)
    failed = await commands.run(*arguments)
    assert failed.code == 1
    assert failed.errors.splitlines()[0] == "Notes.CSV: ignored, since no table has that name"
    assert failed.errors.splitlines()[1].startswith(
        "crossdock: run/Loans.CSV: Row 2, column loan_amount"
    )

    (folder / "run/Loans.CSV").write_text(SMALL["loans"])
    done = await commands.run(*arguments)
    (run,) = (await gateway.get(RUNS, headers={"X-Tenant-Id": "t1"})).json()["runs"]
    assert (done.code, run["status"], run["run_id"] in done.output) == (0, "Complete", True)
