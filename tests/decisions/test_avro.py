"""Events from confluent-kafka's own serializers."""

import asyncio
import json
import random
import uuid
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from domain.errors import InvalidInput, TooLarge
from domain.formats.avro import AvroReader
from harness.schema_registry import SchemaRegistry, event_schema, payment_schema, record
from tests.support.decisions import TEST_CARDS, event
from tests.support.waiting import eventually

WHEN = datetime(2026, 1, 15, 10, 30, 0, 123456, tzinfo=UTC)
STORED = "SELECT transaction_id FROM transactions ORDER BY 1"


@pytest.fixture
async def registry():
    async with SchemaRegistry.started() as registry:
        yield registry


def typed(name, payment=None, **top):
    return event(name, payment, **{"occurred_at": WHEN, **top})


async def as_avro(registry, *events, **schemas):
    return await asyncio.to_thread(registry.as_avro, list(events), **schemas)


async def causes(topic):
    await topic.drained()
    letters = sorted(await topic.dead_letters(), key=lambda letter: letter["original_offset"])
    return [(letter["error_code"], letter["error_message"]) for letter in letters]


async def test_avro_is_stored_exactly_and_each_schema_is_fetched_once(start, topic, registry, sql):
    amounts = [Decimal(text) for text in ("0.10", "-5.00", "999999999999999999.99")]
    sent = await as_avro(registry, *(typed(f"d{n}", {"amount": a}) for n, a in enumerate(amounts)))
    for kind in ("double", "float"):
        sent += await as_avro(
            registry, typed(kind, {"amount": 99.99}), payment=payment_schema(amount=kind)
        )
    name = uuid.UUID(int=2**127)
    schema = event_schema(transaction_id={"type": "string", "logicalType": "uuid"})
    sent += await as_avro(registry, typed(name), schema=["null", schema])
    registry.requests.clear()
    await topic.send(*sent, *sent)
    await start(**topic.settings(schemaRegistry=registry.settings))
    assert await causes(topic) == []
    rows = await sql.rows("SELECT * FROM transactions ORDER BY 1")
    assert {row["transaction_id"]: str(row["amount"]) for row in rows} == {
        **{f"d{number}": str(amount) for number, amount in enumerate(amounts)},
        **dict.fromkeys(("double", "float", str(name)), "99.99"),
    }
    assert {(row["occurred_at"], row["decision"]) for row in rows} == {(WHEN, "DECLINE")}
    assert await sql.value("SELECT count(*) FROM transaction_rule_matches") == len(rows)
    assert set(registry.requests.values()) == {1}


async def test_json_behind_the_prefix_needs_no_setting(start, topic, registry, sql):
    def serialized():
        with registry.client() as client:
            serialize = JSONSerializer('{"title": "Decision", "type": "object"}', client)
            sent = event("json", {"amount": 1.5}, raw_payload=None)
            return serialize(sent, SerializationContext("decisions", MessageField.VALUE))

    sent = [await asyncio.to_thread(serialized), *await as_avro(registry, typed("avro"))]
    await topic.send(*sent, partition=0)
    await start(**topic.settings())
    ((_, message),) = await causes(topic)
    assert ("set kafka.schemaRegistry" in message, await sql.column(STORED)) == (True, ["json"])


async def test_a_registry_outage_dead_letters_nothing(start, topic, registry, sql, logs):
    await topic.send(*await as_avro(registry, typed("a")), partition=0)
    await topic.send(event("b"), partition=1)
    registry.failing_with = 503
    gateway = await start(**topic.settings(schemaRegistry=registry.settings))
    for status, words in ((503, "answered 503"), (404, "answered 404"), (401, "refused our login")):
        registry.failing_with = status
        await eventually(lambda words=words: words in json.dumps(logs("decision.batch_failed")))
    await eventually(lambda: sql.column(STORED))
    assert (await sql.column(STORED), await topic.dead_letters()) == (["b"], [])
    assert await gateway.metric("crossdock_decision_database_errors_total") == 0
    registry.failing_with = None
    assert (await causes(topic), await sql.column(STORED)) == ([], ["a", "b"])


async def test_what_cannot_be_read_goes_to_the_dlq_with_its_cause(start, topic, registry, sql):
    (good,) = await as_avro(registry, typed("good"))
    nulls = registry.add({"type": "array", "items": "null"})
    chain = registry.add(record("Link", next=["null", "fraud.Link"]))
    cases = [
        ("no schema with the id 999", b"\0" + (999).to_bytes(4) + good[5:]),
        ("is Protobuf", registry.add("syntax", schemaType="PROTOBUF") + b"\0\n\1a"),
        ("not valid Avro", registry.add({"type": "nonsense"}) + b"\2"),
        ("not Avro of the schema", good[:-3]),
        ("not Avro of the schema", good + b"\0"),
        ("is over 1048576 bytes", nulls + b"\xfe" * 8 + b"\1\0"),
        ("nested too deeply", chain + b"\2" * 500_000 + b"\0"),
    ]
    await topic.send(*(sent for _, sent in cases), good, partition=0)
    await start(**topic.settings(schemaRegistry=registry.settings))
    for (words, _), (_, message) in zip(cases, await causes(topic), strict=True):
        assert words in message
    assert await sql.column(STORED) == ["good"]


async def test_a_card_number_in_any_avro_type_is_refused(start, topic, registry, sql, logs):
    card = TEST_CARDS[0]
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 20}
    sent = []
    for kind, value in [
        ("string", card),
        ("bytes", b"\xff" + card.encode()),
        ({"type": "fixed", "name": "Raw", "size": 16}, card.encode()),
        (["null", "long"], int(card)),
        ("double", float(card)),
        (decimal, Decimal(card)),
        ({"type": "map", "values": "int"}, {card: 1}),
        ({"type": "array", "items": "bytes"}, [card.encode()]),
    ]:
        sent += await as_avro(registry, typed("t", more=value), schema=event_schema(more=kind))
    await topic.send(*sent, partition=0)
    await start(**topic.settings(schemaRegistry=registry.settings))
    assert [code for code, _ in await causes(topic)] == ["PAN_DETECTED"] * len(sent)
    assert card not in json.dumps([await topic.dead_letters(), logs(), await sql.column(STORED)])


async def test_damaged_avro_is_read_or_refused(registry):
    (sent,) = await as_avro(registry, typed("t"))
    reader = AvroReader(json.dumps(event_schema()), [json.dumps(payment_schema())], 2**20)
    chance, refused = random.Random(1), 0
    for _ in range(3000):
        data = bytearray(sent[5:])
        at = chance.randrange(len(data))
        data[at : at + chance.randrange(3)] = chance.choice(
            [chance.randbytes(1), b"\xfe" * 5 + b"\1"]
        )
        try:
            assert "transaction" in json.loads(reader.as_json(bytes(data)))
        except (InvalidInput, TooLarge):
            refused += 1
    assert 0 < refused < 3000
