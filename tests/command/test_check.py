"""`crossdock check` and `--version`."""

import re
from importlib.metadata import version

from tests.access.test_tokens import Issuer
from tests.support import tour
from tests.support.postgres import Sql
from tests.support.provider import reply
from tests.support.sockets import DatabaseRelay


async def check(commands, **tree):
    """The exit code, and each subject's verdict and detail."""
    done = await commands.run("check", "--config", commands.config(**tree))
    assert done.errors == ""
    lines = (re.split(r"  +", line, maxsplit=2) for line in done.output.splitlines())
    return done.code, {subject: (verdict, detail) for verdict, subject, detail in lines}


def jwt_settings(server):
    url = f"http://127.0.0.1:{server.port}/keys"
    return {"jwt": {"jwksUrl": url, "issuer": "https://id.example", "audience": "crossdock"}}


async def test_sound_settings_pass_and_nothing_is_changed(
    commands, cluster, cds, cro, bucket, topic
):
    Issuer(cro)
    async with cluster.database("template0") as url:
        tree = tour.settings(cds, bucket, topic)
        code, lines = await check(commands, **tree, database={"url": url}, auth=jwt_settings(cro))
        assert await Sql(url).value("SELECT count(*) FROM pg_stat_user_tables") == 0
    assert {subject: verdict for subject, (verdict, _) in lines.items()} == dict.fromkeys(
        ["database", "export.destination", "export.source", "kafka", "auth.jwt", "providers.CDS"],
        "ok",
    )
    assert code == 0
    assert re.search("PostgreSQL 16 .* will apply: 0001, 0002", lines["database"][1])
    assert lines["export.source"][1] == "The query gives the columns key, day, indicator."
    assert (await bucket.listing(), cds.requests) == ({}, [])
    assert topic.broker.dlq_topic not in await topic.admin.list_topics()


async def test_each_mistake_has_its_own_line_with_a_fix(
    commands, database_url, cds, cro, bucket, s3_server, topic
):
    cro.will(reply({"issuer": "https://id.example"}))
    plain_http_as_https = s3_server["endpointUrl"].replace("http:", "https:")
    export = bucket.settings(source={"url": database_url, "query": "SELECT * FROM prices"})
    code, lines = await check(
        commands,
        database={"url": f"postgresql://app:hunter2@127.0.0.1:{cds.port}/x?connect_timeout=2"},
        export={**export, "s3": {**export["s3"], "secretAccessKey": "hunter2"}},
        kafka={**topic.kafka, "topic": "misspelt"},
        auth=jwt_settings(cro),
        providers={"CDS": {"url": f"{plain_http_as_https}/{{accountId}}?hunter2"}},
    )
    assert code == 1
    expected = {
        "database": "Check the host",
        "export.destination": "Check export.s3",
        "export.source": 'relation "prices" does not exist. Correct export.source.query',
        "kafka": "correct kafka.topic",
        "auth.jwt": "not a set of keys. Set auth.jwt.jwksUrl",
        "providers.CDS": "does not speak TLS",
    }
    for subject, words in expected.items():
        assert lines[subject][0] == "FAILED"
        assert words in lines[subject][1]
    assert "hunter2" not in str(lines)


async def test_a_server_that_only_reads_and_a_stray_parameter(commands, database_url, folder):
    (folder / "a file").touch()
    _, lines = await check(
        commands,
        database={"url": f"{database_url}&options=-c%20default_transaction_read_only%3Don"},
        export={"destination": "a file/exports", "source": {"query": "SELECT $4::int"}},
    )
    assert "only reads" in lines["database"][1]
    assert "Not a directory" in lines["export.destination"][1]
    assert "Use only $1" in lines["export.source"][1]
    assert [verdict for verdict, _ in lines.values()] == ["FAILED"] * 3


async def test_no_embedded_database_is_created(commands, folder):
    code, lines = await check(commands, env="production")
    assert (code, lines["database"][0]) == (0, "ok")
    assert "ENABLE_HTTP_INGESTION" in lines["env"][1]
    assert [path.name for path in folder.iterdir() if path.is_dir()] == []


async def test_version(commands):
    assert (await commands.run("--version")).output == f"crossdock {version('crossdock')}\n"


async def test_a_home_that_cannot_be_read_does_not_stop_a_login(commands, database_url):
    """Root may read any folder, so the name is made too long for the system instead."""
    async with DatabaseRelay(database_url) as relay:
        config = commands.config(database={"url": relay.url.replace("disable", "prefer")})
        done = await commands.run("check", "--config", config, env={"HOME": "/" + "h" * 300})
    assert done.code == 0, done.output
