"""A COMPLETED job holds the file that its own settings and its own database would make."""

import os
from pathlib import Path

import pytest

from adapters.exports.s3_upload import PART_BYTES
from crossdock.composition.exports import open_storage
from crossdock.settings import Settings
from domain.exports.models import AddressTaken
from persistence.migrate import migrate
from tests.support.exports import ECHO, download, ended, export, restarted, source, submit
from tests.support.postgres import Sql

NO_VERIFY = {"reuse": {"verify": False}}
AS_VERSION_1 = "UPDATE export_artifact SET recipe = NULL; DELETE FROM export_first_recipe"


async def test_a_file_is_reused_only_under_the_settings_that_made_it(start, sql, cluster, tmp_path):
    async with cluster.database() as other_database:
        settings = source(ECHO)
        gateway = await start(export=settings)
        await export(gateway, "A")
        for change, reused in (
            ({"source": {"query": f"{ECHO}, 4 AS more"}}, 0),
            ({"escapeFormulas": False}, 0),
            ({"destination": str(tmp_path / "moved")}, 0),
            ({"source": {"query": ECHO, "url": other_database}}, 0),
            ({"source": {"query": ECHO, "url": f"{other_database}&password=rotated"}}, 1),
            ({"source": {"query": ECHO, "url": other_database, "timeoutSeconds": 9}}, 1),
            ({"source": {"query": ECHO, "url": sql.url}}, 0),
        ):
            settings = {**settings, **change}
            gateway = await restarted(start, gateway, export=settings, file=NO_VERIFY)
            assert (await export(gateway, "A"))["filesReused"] == reused, change


async def test_a_file_of_version_1_counts_as_made_by_the_first_workers_settings(start, sql):
    gateway = await start(export=source(ECHO))
    await export(gateway, "A", "B", "ELSEWHERE")
    await sql.run(f"""{AS_VERSION_1};
        UPDATE export_artifact SET s3_path = replace(s3_path, '/exports/', '/exports-old/')
        WHERE index_key = 'ELSEWHERE'""")
    gateway = await restarted(start, gateway, export=source(ECHO), file=NO_VERIFY)
    assert [(await export(gateway, key))["filesReused"] for key in ("A", "ELSEWHERE")] == [1, 0]
    gateway = await restarted(start, gateway, export=source("SELECT 'changed'"))
    assert (await export(gateway, "B"))["filesReused"] == 0


@pytest.mark.parametrize(("destination", "recorded"), [("s3://ours/exports", 1), (None, 0)])
async def test_migrating_records_the_settings_only_if_they_hold_the_old_files(
    cluster, commands, destination, recorded
):
    async with cluster.database(template="template1") as url:
        await migrate(url, "0005")
        await Sql(url).run("""INSERT INTO export_artifact VALUES
            ('A', 20240202, 'CLS', gen_random_uuid(), 's3://ours/exports/a', gen_random_uuid())""")
        config = commands.config(database={"url": url}, export={"destination": destination})
        assert (await commands.run("migrate", "--config", config)).code == 0
        assert await Sql(url).value("SELECT count(*) FROM export_first_recipe") == recorded


@pytest.mark.parametrize("where", ["s3", "folder"])
async def test_a_job_never_takes_the_file_of_another_databases_job(start, cluster, bucket, where):
    def settings(rows):
        return (bucket.settings if where == "s3" else dict)(**source(f"SELECT '{rows}' AS rows"))

    production = await start(export=settings("production"))
    first = await export(production, "A")
    async with cluster.database() as other:
        staging = await start(database={"url": other}, export=settings("staging"))
        second = await export(staging, "A")
        assert (second["jobId"], second["status"]) == (first["jobId"], "FAILED")
        assert f"{first['dataContent'][0]['s3Path']} already exists" in second["errorMessage"]
        assert await Sql(other).column("SELECT attempt_count FROM export_job_input") == [1]
    assert await download(production, first) == b"rows\nproduction\n"


@pytest.mark.parametrize(("query", "status"), [(ECHO, "COMPLETED"), ("SELECT 1", "FAILED")])
async def test_a_file_that_was_published_but_not_recorded_counts_under_the_same_settings(
    start, sql, query, status
):
    gateway = await start(export=source(ECHO))
    job_id = (await export(gateway, "A"))["jobId"]
    gateway = await restarted(start, gateway, export=source(query))
    await sql.run("""TRUNCATE export_artifact; UPDATE export_job SET status = 'RUNNING';
        UPDATE export_job_input SET status = 'PENDING'""")
    assert (await ended(gateway, job_id))["status"] == status


@pytest.mark.parametrize("size", [10, PART_BYTES + 10])
@pytest.mark.parametrize("where", ["s3", "s3 with no conditional writes", "folder"])
async def test_only_its_author_or_the_same_bytes_make_a_file_ours(bucket, tmp_path, where, size):
    settings = {"destination": str(tmp_path)} if where == "folder" else bucket.settings()
    if "conditional" in where:
        settings["s3"]["conditionalWrites"] = False

    async def upload(name, author, letter):
        async with storage.upload(storage.address(name), author) as write:
            await write(letter * size)

    async def store_with_no_author(name):
        if where == "folder":
            (tmp_path / name).write_bytes(b"1" * size)
            return
        target = bucket.object(storage.address(name))
        if size < PART_BYTES:
            await bucket.client.put_object(Body=b"1" * size, **target)
            return
        upload_id = (await bucket.client.create_multipart_upload(**target))["UploadId"]
        target["UploadId"] = upload_id
        part = await bucket.client.upload_part(Body=b"1" * size, PartNumber=1, **target)
        parts = {"Parts": [{"PartNumber": 1, "ETag": part["ETag"]}]}
        await bucket.client.complete_multipart_upload(MultipartUpload=parts, **target)

    async with open_storage(Settings(export=settings)) as storage:
        await upload("ours", "one", b"1")
        await store_with_no_author("old")
        await upload("old", "other", b"1")
        for name in ("ours", "old"):
            with pytest.raises(AddressTaken):
                await upload(name, "other", b"2")
            local = storage.local_path(address := storage.address(name))
            assert (local.read_bytes() if local else await bucket.read(address)) == b"1" * size
    assert await bucket.open_uploads() == []


async def test_force_generates_anew_and_later_jobs_get_the_corrected_rows(start, sql):
    await sql.run("CREATE TABLE prices AS SELECT 1 AS price")
    gateway = await start(export=source("SELECT * FROM prices"))
    await export(gateway, "A")
    await export(gateway, "A", format="csv.gz")
    await sql.run("UPDATE prices SET price = 2")
    forced = await export(gateway, "A", force=True)
    assert (forced["force"], await download(gateway, forced)) == (True, b"price\n2\n")
    assert (await export(gateway, "A"))["dataContent"] == forced["dataContent"]
    assert (await export(gateway, "A", format="csv.gz"))["filesGenerated"] == 1
    await sql.run("TRUNCATE prices")
    withdrawn = [await export(gateway, "A", force=force) for force in (True, False)]
    assert [job["status"] for job in withdrawn] == ["FAILED", "FAILED"]


async def test_only_the_partial_files_of_dead_workers_are_removed(tmp_path):
    async with open_storage(Settings(export={"destination": str(tmp_path)})) as storage:
        async with storage.upload(storage.address("slow.csv"), "input") as write:
            await write(b"rows")
            (live,) = (tmp_path / ".partial").iterdir()
            dead, recent = live.with_name("dead"), live.with_name("another worker's")
            for path in (dead, recent):
                path.touch()
            for path in (dead, live):
                os.utime(path, (0, 0))
            await storage.remove_abandoned()
            assert set(live.parent.iterdir()) == {live, recent}
        assert (tmp_path / "slow.csv").read_bytes() == b"rows"


async def test_a_worker_clears_partial_files_by_itself(start, tmp_path):
    dead = Path(tmp_path, "exports", ".partial", "dead")
    dead.parent.mkdir(parents=True)
    dead.touch()
    os.utime(dead, (0, 0))
    gateway = await start(export=source(ECHO))
    await ended(gateway, await submit(gateway, "A"))
    assert not dead.exists()
