import gzip
import json
import re

import pytest

from tests.support.access import bearer, key
from tests.support.exports import FAILS_BAD_KEYS, export, job_when, request, source


@pytest.fixture
async def gateway(start, bucket):
    settings = bucket.settings(**source(FAILS_BAD_KEYS))
    gateway = await start(export=settings, auth={"apiKeys": [key("all")]})
    gateway.headers.update(bearer("all"))
    return gateway


@pytest.fixture
def jobs(commands, gateway):
    env = {"CROSSDOCK_URL": gateway.url, "CROSSDOCK_API_KEY": "all"}
    return lambda *arguments: commands.run("jobs", *arguments, env=env)


@pytest.mark.slow
async def test_a_failed_job_is_found_explained_finished_and_downloaded(
    gateway, jobs, folder, bucket
):
    job_id = (await export(gateway, "EUR/USD", "BAD [b]", "C", format="csv.gz"))["jobId"]
    await job_when(gateway, job_id, lambda job: not job["running"])
    later = await export(gateway, "D")

    listed = (await jobs("list", "--status", "failed")).output
    assert (job_id in listed, later["jobId"] in listed) == (True, False)
    shown = (await jobs("show", job_id)).output
    assert re.search(r"1\W+BAD \[b\] 20240202 CLS\W+1\W+The source has no rows", shown)
    refused = await jobs("download", job_id)
    assert (refused.code, "--partial takes the 2 of 3 files" in refused.errors) == (1, True)

    finished = await jobs("redrive", job_id, "--drop-failed", "--wait")
    assert finished.code == 0
    assert finished.output.startswith(
        f"{job_id} is COMPLETED, with 2 of 2 files. Inputs dropped: 1"
    )
    paths = (await jobs("download", job_id)).output.split()
    assert paths == [f"{job_id}/{name}_20240202_CLS.csv.gz" for name in ("EUR~2FUSD", "C")]
    assert gzip.decompress((folder / paths[1]).read_bytes()) == b"key\nC\n"

    job = json.loads((await jobs("show", job_id, "--json")).output)
    assert [[row["position"] for row in job[name]] for name in ("inputs", "dropped")] == [
        [0, 2],
        [1],
    ]
    await bucket.client.delete_object(**bucket.object(job["inputs"][0]["s3Path"]))
    lacking = await jobs("download", job_id, "--to", "again")
    assert (lacking.code, "Storage answered 404" in lacking.errors) == (1, True)
    assert [path.name for path in (folder / "again").iterdir()] == ["C_20240202_CLS.csv.gz"]


async def test_every_failed_job_is_redriven_and_one_is_closed(gateway, jobs):
    failed = [(await export(gateway, name))["jobId"] for name in ("BAD1", "BAD2", "BAD3")]
    assert json.loads((await jobs("cancel", failed[0], "--json")).output)["status"] == "CANCELLED"
    again = await jobs("redrive", "--all", "--wait", "--json")
    states = [(job["id"], job["status"]) for job in json.loads(again.output)]
    assert (again.code, states) == (1, [(job_id, "FAILED") for job_id in failed[1:]])
    newest = await jobs("list", "--limit", 1, "--json")
    assert ([job["id"] for job in json.loads(newest.output)], "--limit" in newest.errors) == (
        failed[2:],
        True,
    )
    unknown = await jobs("show", "J1")
    assert (unknown.code, "There is no job 'J1'" in unknown.errors) == (1, True)


async def test_keep_going_drops_the_inputs_that_fail_later_too(gateway, jobs):
    keys = [f"BAD{n}" if n % 30 == 0 else str(n) for n in range(61)]
    job_id = (await export(gateway, *keys))["jobId"]
    job = json.loads((await jobs("redrive", job_id, "--keep-going", "--json")).output)
    assert (job["status"], job["done"], job["droppedCount"]) == ("COMPLETED", 58, 3)


async def test_submit_takes_the_options_and_an_idempotency_key(jobs, folder):
    (folder / "job.json").write_text(json.dumps(request("A")))
    flags = ("submit", "job.json", "--format", "csv.gz", "--force", "--idempotency-key", "night")
    job = json.loads((await jobs(*flags, "--wait", "--json")).output)
    assert (job["status"], job["format"], job["force"]) == ("COMPLETED", "csv.gz", True)
    assert (await jobs(*flags)).output == f"{job['id']}\n"


@pytest.mark.slow
async def test_an_index_is_listed_and_removed(start, commands, folder, database_url):
    gateway = await start()
    (folder / "index.csv").write_text("Symbol\nAAA\nBBB\n")
    env = {"CROSSDOCK_CONFIG": commands.config(database={"url": database_url})}
    which = ("--key", "A", "--date", 20240202)
    await commands.run("index", "load", "index.csv", *which, env=env)
    assert (await export(gateway, "A"))["status"] == "COMPLETED"
    (listed,) = json.loads((await commands.run("index", "list", "--json", env=env)).output)
    assert (listed["indexKey"], listed["effectiveDate"], listed["rows"]) == ("A", 20240202, 2)
    first, second = [await commands.run("index", "remove", *which, env=env) for _ in range(2)]
    assert (first.code, second.code, "Nothing is stored" in second.errors) == (0, 1, True)
    assert "no rows" in (await export(gateway, "A"))["errorMessage"]
