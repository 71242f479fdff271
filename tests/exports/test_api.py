import asyncio
import re

import pytest

from tests.support.exports import (
    ECHO,
    GATED,
    download,
    ended,
    export,
    gate_closed,
    job_when,
    request,
    source,
    submit,
)
from tests.support.waiting import eventually

SUBMIT = """mutation($inputs: [ExportRequestInput!]!, $key: String) {
  submitExportJob(inputs: $inputs, idempotencyKey: $key) { id status total } }"""


@pytest.fixture
async def api(start):
    return await start(roles=["api"])


async def test_a_job_is_accepted_then_lists_its_files_in_request_order(start, tmp_path):
    gateway = await start(export=source(ECHO))
    response = await gateway.post("/jobs", json=request("DEF", "ABC", "DEF"))
    job_id = response.json()["jobId"]
    assert (response.status_code, response.json()["status"]) == (202, "SUBMITTED")
    assert response.headers["location"] == f"/jobs/{job_id}"
    day = "/".join(re.fullmatch(r"J(\d{4})(\d\d)(\d\d)_000001", job_id).groups())
    job = await ended(gateway, job_id)
    assert job == {
        "jobId": job_id,
        "status": "COMPLETED",
        "total": 2,
        "pending": 0,
        "running": 0,
        "done": 2,
        "failed": 0,
        "filesGenerated": 2,
        "filesReused": 0,
        "errorMessage": None,
        "format": "csv",
        "force": False,
        "dropped": [],
        "dataContent": [
            {**sent, "s3Path": f"file://{tmp_path}/exports/{day}/{job_id}/{name}_20240202_CLS.csv"}
            for sent, name in zip(request("DEF", "ABC")["inputs"], ("DEF", "ABC"), strict=True)
        ],
    }
    assert await download(gateway, job, 1) == b"key,day,indicator\nABC,20240202,CLS\n"
    assert await gateway.metric("crossdock_export_inputs_total", outcome="generated") == 2


async def test_the_sequence_grows_past_six_digits(api, sql):
    await sql.run("ALTER TABLE export_job ALTER job_number RESTART WITH 1234567")
    assert (await submit(api, "A")).endswith("_1234567")


async def test_an_idempotency_key_gives_one_job_even_in_a_race(api, sql):
    def post(*keys):
        return api.post("/jobs", json=request(*keys), headers={"Idempotency-Key": "k"})

    (job_id,) = {r.json()["jobId"] for r in await asyncio.gather(*(post("A") for _ in range(8)))}
    assert (await api.data(SUBMIT, **request("A"), key="k"))["id"] == job_id
    assert (await post("B")).status_code == 409
    assert await sql.value("SELECT count(*) FROM export_job_input") == 1


async def test_a_bad_input_is_named_by_position_and_field_and_nothing_is_stored(api, sql):
    good = request("A")["inputs"][0]
    for field, values in {
        "indexKey": ["", " ", "x" * 65, "a\tb", "a\0", None, 7],
        "effectiveDate": [20230229, 20241301, 240202, "20240202", None, True],
        "asofindicator": ["", "x" * 65],
    }.items():
        for value in values:
            response = await api.post("/jobs", json={"inputs": [good, {**good, field: value}]})
            assert response.status_code == 400
            assert response.json()["message"].startswith(f"inputs[1].{field} ")
    for inputs in (None, [], [1], [good] * 100_001):
        response = await api.post("/jobs", json={"inputs": inputs})
        assert (response.status_code, response.json()["message"][:6]) == (400, "inputs")
    code, message = await api.error(SUBMIT, **request("A", day=20230229))
    assert (code, message[:23]) == ("BAD_USER_INPUT", "inputs[0].effectiveDate")
    assert await sql.value("SELECT count(*) FROM export_job") == 0


async def test_unknown_jobs_and_files_are_404(api):
    waiting = await submit(api, "A")
    for name in ("J20240101_000009", "nonsense", "%00"):
        assert (await api.get(f"/jobs/{name}")).status_code == 404
        assert (await api.post(f"/jobs/{name}/cancel")).status_code == 404
        assert (await api.post(f"/jobs/{name}/redrive")).status_code == 404
        assert await api.data("query($id: ID!) { exportJob(id: $id) { id } }", id=name) is None
    for position in ("0", "1", "x", "9" * 30):
        assert (await api.get(f"/jobs/{waiting}/files/{position}")).status_code == 404


async def test_a_cancelled_job_is_final_and_never_runs(api, start):
    job_id = await submit(api, "A")
    assert (await api.post(f"/jobs/{job_id}/redrive")).status_code == 409
    assert (await api.post(f"/jobs/{job_id}/cancel")).json()["status"] == "CANCELLED"
    assert (await api.post(f"/jobs/{job_id}/cancel")).status_code == 409
    await start(roles=["exports"], export=source(ECHO))
    later = await export(api, "B")
    job = (await api.get(f"/jobs/{job_id}")).json()
    assert (job["status"], job["pending"], later["status"]) == ("CANCELLED", 1, "COMPLETED")
    cancel = "mutation($id: ID!) { cancelExportJob(id: $id) { id } }"
    assert (await api.error(cancel, id=later["jobId"]))[0] == "CONFLICT"


async def test_graphql_lists_jobs_with_their_own_inputs_and_links(start):
    gateway = await start(export=source(ECHO))
    older, newer = await export(gateway, "A", "B", "C"), await export(gateway, "D")
    jobs = await gateway.data(
        """{ exportJobs(status: COMPLETED) { totalCount nodes { id startedAt inputs(last: 2) {
          totalCount pageInfo { hasPreviousPage startCursor }
          nodes { indexKey attemptCount errorMessage downloadUrl } } } } }"""
    )
    assert [job["id"] for job in jobs["nodes"]] == [newer["jobId"], older["jobId"]]
    few, many = (job["inputs"] for job in jobs["nodes"])
    assert [(p["totalCount"], [n["indexKey"] for n in p["nodes"]]) for p in (few, many)] == [
        (1, ["D"]),
        (3, ["B", "C"]),
    ]
    assert (jobs["totalCount"], many["pageInfo"]["hasPreviousPage"]) == (2, True)
    assert (await gateway.get(many["nodes"][1]["downloadUrl"])).text.endswith("C,20240202,CLS\n")

    before = """query($id: ID!, $cursor: String) {
      exportJob(id: $id) { inputs(before: $cursor) { nodes { indexKey } } } }"""
    cursor = many["pageInfo"]["startCursor"]
    rest = await gateway.data(before, id=older["jobId"], cursor=cursor)
    assert rest["inputs"]["nodes"] == [{"indexKey": "A"}]
    assert (await gateway.error(before, id=newer["jobId"], cursor=cursor))[0] == "BAD_USER_INPUT"


async def test_progress_follows_a_job_that_another_gateway_runs(api, start, sql, monkeypatch):
    monkeypatch.setattr("domain.concurrency.signals.POLL_SECONDS", 3600)
    job_id = await submit(api, "A")
    query = """subscription($id: ID!) {
      exportJobProgress(id: $id) { status inputs { nodes { status } } } }"""

    def state(job):
        return job["status"], job["inputs"]["nodes"][0]["status"]

    async with api.subscribe(query, id=job_id) as socket:
        assert state(await socket.event()) == ("SUBMITTED", "PENDING")
        async with gate_closed(sql):
            await start(roles=["exports"], export=source(GATED))
            assert state(await socket.event()) == ("RUNNING", "RUNNING")
        if (last := state(await socket.event())) == ("RUNNING", "SUCCEEDED"):
            last = state(await socket.event())
        assert last == ("COMPLETED", "SUCCEEDED")
        assert (await socket.receive())["type"] == "complete"


async def test_the_queue_shows_in_metrics_and_a_worker_takes_only_what_it_can_start(start, sql):
    async with gate_closed(sql):
        settings = {"worker": {"concurrency": 2}, "finalizer": {"intervalMs": 20}}
        gateway = await start(export=source(GATED), **settings)
        job_id = await submit(gateway, *"ABCDE")
        await job_when(gateway, job_id, lambda job: job["running"] == 2)

        async def shown():
            return await gateway.metric("crossdock_export_queue_depth", status="PENDING") == 3

        await eventually(shown)
        assert await gateway.metric("crossdock_export_queue_age_seconds") > 0
        queue = await gateway.data("{ exportQueue { pending running deadLetters } }")
        assert queue == {"pending": 3, "running": 2, "deadLetters": 0}
    assert (await ended(gateway, job_id))["done"] == 5
