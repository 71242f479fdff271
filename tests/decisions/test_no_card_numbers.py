import json
import re
import subprocess
from base64 import b64encode
from decimal import Decimal

from crossdock.embedded.postgres import BINARIES
from tests.support.decisions import TEST_CARDS, encoded, event, post

INGEST = "mutation($event: JSON!) { ingestDecisionEvent(event: $event) { result } }"


def plantings(card):
    """Events that must be refused as PAN_DETECTED."""
    text_fields = ("card_id", "card_last4", "card_network", "merchant_id", "mcc", "ip", "currency")
    labels = ("evaluation_type", "ruleset_key", "ruleset_version", "risk_level")
    rule_labels = ("rule_name", "rule_type", "rule_action", "severity", "reason_code")
    cloud = {"specversion": "1.0", "data": event()}
    holds_bytes = {"fields": [{"field": "more", "type": "bytes"}]}
    escaped = "".join(f"\\u{ord(digit):04x}" for digit in card)
    return [
        event(card),
        *(event(transaction={name: f"tok_{card}"}) for name in text_fields),
        *(event(**{name: card}) for name in ("trace_id", "decision", "occurred_at", "unknown")),
        event(transaction={"amount": int(card)}),
        event(unknown=[[Decimal(f"{card}.0")]]),
        event(matched_rules=[{"rule_id": card, "rule_version": 1}]),
        event(raw_payload={"amount": {"note": f"paid with {card} 12/28"}}),
        event(raw_payload={card: 1}),
        event(**{card: {"inner": card}}),
        encoded(event()).replace(b"merch_123", escaped.encode()),
        f'"{card}"'.encode(),
        event(transaction={"ip_address": card}),
        event(transaction={"merchant_id": int(card)}),
        *(event(**{name: card}) for name in labels),
        *(event(matched_rules=[{"rule_id": "r", name: card}]) for name in rule_labels),
        {**cloud, "subject": card},
        {**cloud, "data": event(risk_level=card)},
        {**cloud, "data": f"not JSON {card}"},
        {**cloud, "data": encoded(event()).decode().replace("merch_123", escaped)},
        {**cloud, "data_base64": b64encode(encoded(event(risk_level=card))).decode()},
        {"schema": {"doc": card}, "payload": event()},
        {"schema": holds_bytes, "payload": event(more=b64encode(card.encode()).decode())},
        b"\0\0\0\0\1" + encoded(event(risk_level=card)),
    ]


def malformed(card):
    return [f'{{"transaction_id": "{card}", '.encode(), f"{card} x".encode()]


def graphql_mistakes(card):
    return [
        (f'mutation {{ ingestDecisionEvent(event: {{a: "{card}"}}) {{ result }} }}', {}),
        (f"mutation {{ ingestDecisionEvent(event: {{a: {card}}}) {{ result }} }}", {}),
        (INGEST, {"event": {"transaction_id": card}}),
        (f'{{ "{card}" }}', {}),
        (f"{{ decisions(first: {card}) {{ totalCount }} }}", {}),
        (f'{{ decisions(decision: "{card}", tok_{card}: 1) {{ totalCount }} }}', {}),
        ("query($n: Int) { decisions(first: $n) { totalCount } }", {"n": card}),
        ("query($n: DateTime) { decisions(from: $n) { totalCount } }", {"n": {card: int(card)}}),
    ]


async def test_planted_cards_are_refused_and_then_found_nowhere(start, topic, sql, logs):
    gateway = await start(decisions={"enableRawPayload": True}, **topic.settings())
    gateway.event_hooks = {}  # other tests check the contract, and this makes many requests
    answers, refused = [], 0
    for card in TEST_CARDS:
        responses = [await post(gateway, sent) for sent in plantings(card)]
        for header in ("X-Correlation-ID", "X-Request-ID"):
            responses.append(await post(gateway, event(trace_id="own"), {header: card}))
            await topic.send(event(), headers=[(header, card.encode())])
        assert {response.status_code for response in responses} == {422}
        responses += [await post(gateway, sent, {"ce-id": card}) for sent in malformed(card)]
        answers += [f"{response.headers} {response.text}" for response in responses]
        await topic.send(event(), key=card.encode())
        await topic.send(*plantings(card), *malformed(card))
        refused += len(responses) + 1
        async with gateway.socket() as socket:
            for query, variables in graphql_mistakes(card):
                answer = await gateway.graphql(query, {"ce-id": card}, **variables)
                await socket.subscribe(query, name=str(len(answers)), **variables)
                while (message := await socket.receive())["type"] == "complete":
                    pass
                assert answer["errors"]
                answers.append(json.dumps([answer, message]))
    await topic.send(event("clean"))
    await topic.drained()

    letters = await topic.dead_letters()
    assert (
        len({(each["original_partition"], each["original_offset"]) for each in letters}) == refused
    )
    assert await sql.column("SELECT transaction_id FROM transactions") == ["clean"]
    dump = subprocess.run(
        [BINARIES / "pg_dump", sql.url], capture_output=True, text=True, check=True
    )
    assert "tok_visa_abc123" in dump.stdout
    metrics = (await gateway.get("/metrics")).text
    everything = " ".join([dump.stdout, metrics, *answers, json.dumps([letters, logs()])])
    assert re.findall("|".join(TEST_CARDS), everything) == []
