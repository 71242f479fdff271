import asyncio
import ssl

import pytest
import trustme
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import CommitFailedError
from pydantic import ValidationError

from adapters.decisions.broker import KafkaBroker
from adapters.decisions.connect import client_options
from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from crossdock.embedded.process import free_ports
from crossdock.settings import load_settings
from domain.decisions.adaptive_concurrency import AdaptiveConcurrency
from domain.decisions.kafka_settings import KafkaSettings
from domain.errors import Unavailable
from harness.kafka import Topic
from tests.support.decisions import event
from tests.support.sockets import DatabaseRelay, Relay
from tests.support.waiting import eventually

COUNT = "SELECT count(*) FROM transactions"
STATUS = "{ decisionIngestion { lag deadLetters dlqTopic } }"


def test_the_names_are_the_required_ones():
    broker = KafkaBroker(KafkaSettings(bootstrapServers="localhost:1"), "prod")
    assert (broker.topic, broker.group, broker.dlq_topic) == (
        "fraud.card.decisions.v1",
        "card-fraud-transaction-management.prod",
        "fraud.card.decisions.v1.dlq.prod",
    )


async def test_the_group_and_the_dlq_can_be_named(start, topic):
    names = {"groupId": f"team-{topic.env}", "dlqTopic": f"rejects-{topic.env}"}
    topic.broker = KafkaBroker(KafkaSettings(**topic.kafka, **names), topic.env)
    await topic.send(b"bad", event())
    gateway = await start(**topic.settings(**names))
    await topic.drained()
    assert len(await topic.dead_letters()) == 1
    status = await gateway.data("{ decisionIngestion { groupId: group dlqTopic } }")
    assert status == names


OAUTH2 = {"tokenUrl": "http://127.0.0.1:1/token", "clientId": "a", "clientSecret": "b"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"topic": "same", "dlqTopic": "same"}, "must not be the events' topic"),
        ({"sasl": {"username": "u"}}, "PLAIN needs a username and a password"),
        ({"sasl": {"mechanism": "OAUTHBEARER"}}, "OAUTHBEARER needs oauth2"),
        ({"sasl": {"oauth2": OAUTH2}}, "needs the mechanism OAUTHBEARER"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        KafkaSettings(**settings)


def test_a_key_password_is_not_taken_for_a_path(tmp_path):
    (tmp_path / "settings.yaml").write_text("kafka: {tls: {keyFile: a.pem, keyPassword: secret}}")
    tls = load_settings(tmp_path / "settings.yaml", {}).kafka.tls
    assert (tls.key_file, tls.key_password.get_secret_value()) == (tmp_path / "a.pem", "secret")


def test_idle_connections_close_before_event_hubs_drops_them():
    assert client_options(KafkaSettings())["connections_max_idle_ms"] < 240_000


async def test_a_process_with_no_consumer_shows_neither_of_its_gauges(start):
    lines = (await (await start()).get("/metrics")).text.splitlines()
    gauges = ("crossdock_decision_commit_lag", "crossdock_decision_consumer_up")
    assert [line for line in lines if line.startswith(gauges)] == []


async def test_it_reads_from_the_start_every_codec_and_odd_records(start, topic, sql):
    codecs = ("gzip", "snappy", "lz4", "zstd")
    for codec in codecs:
        await topic.send(event(codec, padding="x" * 2000), codec=codec)
    await topic.send(None, key=b"tombstone")
    odd_headers = [("X-Correlation-ID", None), ("x-request-id", b"\xff\0"), ("other", b"\xfe")]
    await topic.send(event("odd"), key=b"\xff\0", headers=odd_headers)
    ((partition, offset),) = await topic.send(event("bad", trace_id="t", decision="NO"))
    gateway = await start(**topic.settings())
    await topic.drained()
    assert set(await sql.column("SELECT transaction_id FROM transactions")) == {*codecs, "odd"}
    (letter,) = await topic.dead_letters()
    assert letter == {
        "error_code": "SCHEMA_INVALID",
        "error_message": "decision must be null or one of APPROVE, DECLINE, REVIEW, "
        "or be in decisions.extraOutcomes",
        "original_topic": topic.name,
        "original_partition": partition,
        "original_offset": offset,
        "trace_id": "t",
        "transaction_id": "bad",
        "failed_at": letter["failed_at"],
    }
    assert (
        await eventually(lambda: gateway.metric("crossdock_decision_records_consumed_total")) == 7
    )
    assert await gateway.metric("crossdock_decision_dead_letters_total") == 1
    assert await gateway.metric("crossdock_decision_latency_seconds_count") >= 1
    status = await gateway.data(STATUS)
    assert (status["lag"], status["deadLetters"]) == ("0", "1")


async def test_a_failing_database_pauses_it_through_a_rebalance_and_nothing_is_lost(
    start, stack, topic, sql, logs
):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    settings = {"roles": ["api", "ingest"], **topic.settings()}
    first = await start(database={"url": relay.url}, **settings)
    await relay.cut()
    for number in range(6):
        await topic.send(event(f"t{number}"), partition=number % 3)
    await eventually(lambda: logs("decision.consumer_paused"))

    async def lags():
        return await first.metric("crossdock_decision_commit_lag") == 6

    await eventually(lags)
    assert await topic.commits() == {}
    errors = await first.metric("crossdock_decision_database_errors_total")

    await start(**settings)  # healthy: it takes some partitions, and the first keeps the others
    await eventually(topic.commits)
    assert await first.metric("crossdock_decision_database_errors_total") == errors >= 3
    assert await sql.value(COUNT) < 6
    await relay.open()
    await topic.drained()
    assert (await sql.value(COUNT), await topic.dead_letters()) == (6, [])


async def test_nothing_is_committed_until_the_dlq_has_acknowledged(start, topic, logs, monkeypatch):
    async def refuse(*_):
        raise Unavailable("Kafka failed while writing to the DLQ")

    with monkeypatch.context() as patch:
        patch.setattr("adapters.decisions.subscription.KafkaSubscription._send", refuse)
        await topic.send(b"bad", event(), partition=0)
        await start(**topic.settings())
        await eventually(lambda: len(logs("decision.batch_failed")) >= 2)
        assert await topic.commits() == {}
    await topic.drained()
    assert len(await topic.dead_letters()) == 1


async def test_a_commit_that_loses_to_a_rebalance_is_not_fatal(start, topic, logs, monkeypatch):
    async def lose(*_):
        raise CommitFailedError

    with monkeypatch.context() as patch:
        patch.setattr("aiokafka.AIOKafkaConsumer.commit", lose)
        await topic.send(event("a"))
        gateway = await start(**topic.settings())
        await eventually(lambda: gateway.metric("crossdock_decision_records_consumed_total"))
        assert logs("decision.commit_lost")
    await topic.drained()  # The commit is made up for, although no record follows.
    await topic.send(event("b"))
    await topic.drained()
    assert len(logs("decision.consumer_started")) == 1


async def test_a_dlq_that_may_not_be_created_is_logged_and_shown(start, topic, logs, monkeypatch):
    class Denied:
        topic_errors = (("topic", 29, None),)

    async def deny(*_):
        return Denied

    monkeypatch.setattr(AIOKafkaAdminClient, "create_topics", deny)
    gateway = await start(**topic.settings())
    (line,) = await eventually(lambda: logs("decision.dlq_missing"))
    assert (line["topic"], line["cause"]) == (
        topic.broker.dlq_topic,
        "TopicAuthorizationFailedError",
    )
    assert await gateway.data(STATUS) == {
        "lag": "0",
        "deadLetters": None,
        "dlqTopic": line["topic"],
    }


async def test_over_tls_a_broker_that_is_down_at_the_start_or_later_is_retried(
    start, stack, sql, tmp_path, logs
):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (port,) = free_ports(1)
    address = stack.enter_context(local_kafka(tmp_path, advertised=f"127.0.0.1:{port}"))
    relay = Relay.to_port(int(address.rpartition(":")[2]))
    relay.port, relay.tls = port, context
    await stack.enter_async_context(relay)
    server = {
        "bootstrapServers": f"127.0.0.1:{port}",
        "sessionTimeoutMs": SESSION_TIMEOUT_MS,
        "tls": {"caFile": tmp_path / "ca.pem"},
    }
    topic = await stack.enter_async_context(Topic.created(server))
    await relay.cut()
    gateway = await start(**topic.settings())
    await eventually(lambda: logs("background.paused"))
    assert (await gateway.error(STATUS))[0] == "UNAVAILABLE"
    for number in (1, 2):
        await relay.cut()
        await asyncio.sleep(0.5)
        assert (await gateway.get("/readyz")).status_code == 200
        await relay.open()
        await topic.send(event(f"t{number}"))
        await eventually(lambda number=number: sql.value(f"SELECT ({COUNT}) = {number}"), 90)


@pytest.mark.parametrize(("tls", "protocol"), [(None, "SASL_PLAINTEXT"), ({}, "SASL_SSL")])
async def test_sasl_settings_make_a_client_that_aiokafka_accepts(tls, protocol):
    sasl = {"mechanism": "SCRAM-SHA-512", "username": "u", "password": "p"}
    options = client_options(KafkaSettings(bootstrapServers="a:1, b:2", tls=tls, sasl=sasl))
    client = AIOKafkaAdminClient(**options)._client
    assert (client._security_protocol, client._sasl_plain_password) == (protocol, "p")
    assert {host[:2] for host in client.hosts} == {("a", 1), ("b", 2)}


async def test_the_concurrency_rises_gradually_and_halves_when_writes_are_slow():
    concurrency, limits = AdaptiveConcurrency(store=None, max_limit=4, slow_seconds=1), []
    for seconds in (0.1, 0.1, 0.1, 0.1, 5, 5, 5, 0.1):
        concurrency.record_success(await concurrency.try_write(), seconds)
        limits.append(concurrency.limit)
    assert limits == [2, 3, 4, 4, 2, 1, 1, 2]
    for _ in range(3):
        concurrency.record_failure(await concurrency.try_write())
    assert (concurrency.limit, await concurrency.try_write()) == (1, None)
