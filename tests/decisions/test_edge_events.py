"""Rare events, which must not block a partition or bring a card number in."""

from decimal import Decimal

from domain.decisions.validation import EventValidator
from tests.support.decisions import ABSENT, TEST_CARDS, event, post

STORED = "SELECT transaction_id FROM transactions"


async def test_a_bug_in_validation_dead_letters_one_event_and_the_next_is_stored(
    start, topic, sql, logs, monkeypatch
):
    validate = EventValidator.validate

    def crash_on_one(self, incoming):
        valid = validate(self, incoming)
        if valid.transaction_id == "unlucky":
            raise KeyError
        return valid

    monkeypatch.setattr(EventValidator, "validate", crash_on_one)
    await topic.send(event("unlucky"), event("next"), partition=0)
    await start(**topic.settings())
    await topic.drained()
    (letter,) = await topic.dead_letters()
    assert letter["error_message"] == "The event could not be validated"
    assert (await sql.column(STORED), len(logs("decision.validation_crashed"))) == (["next"], 1)


async def test_a_card_in_a_fraction_and_a_deep_payload_are_refused(start, sql):
    gateway = await start(decisions={"enableRawPayload": True})
    card = await post(gateway, event(transaction={"amount": Decimal(f"0.{TEST_CARDS[0]}")}))
    assert (card.status_code, "PAN_DETECTED" in card.text) == (422, True)
    assert TEST_CARDS[0] not in card.text

    nested = 1
    for _ in range(33):
        nested = [nested]
    deep = await post(gateway, event(raw_payload={"amount": nested}))
    assert (deep.status_code, "nested at most 32 deep" in deep.text) == (400, True)

    await post(gateway, event("no-payload", raw_payload=ABSENT))
    assert await sql.column(STORED) == ["no-payload"]
