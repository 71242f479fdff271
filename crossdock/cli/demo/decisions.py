"""Generated decisions: a month with a daily rhythm and one burst of fraud, and then a trickle."""

import asyncio
import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count, islice
from typing import Any

from aiokafka import AIOKafkaProducer

from adapters.decisions.connect import client_options, started
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.models import Incoming, IngestionSource
from domain.decisions.settings import DecisionSettings
from domain.decisions.validation import EventValidator
from domain.formats.json import encode_json
from persistence.database import Database
from persistence.decisions.store import PostgresDecisionStore

Event = dict[str, Any]

_HOUR = timedelta(hours=1)
_HOURS_OF_HISTORY = 30 * 24
_EVENTS_AN_HOUR = 22
_BURST_HOURS_AGO = {54: 12, 53: 34, 52: 41, 51: 17}  # The values are numbers of events.
_SECONDS_BETWEEN_EVENTS = 2
# In each of these lists, an earlier entry is drawn more often.
_PLACES = [("USD", "US"), ("GBP", "GB"), ("EUR", "IE"), ("EUR", "DE"), ("EUR", "IT")]
_MERCHANTS = [
    ("sample_grocer", "5411"),
    ("sample_fuel", "5541"),
    ("sample_airline", "4511"),
    ("sample_electronics", "5732"),
    ("sample_hotel", "7011"),
    ("sample_pharmacy", "5912"),
]
_RULES = ["amount_over_limit", "country_mismatch", "new_device", "blocked_card", "night_spending"]


def _weighted_choice(draw: random.Random, entries: list[Any]) -> Any:
    return draw.choices(entries, [1 / place for place in range(1, len(entries) + 1)])[0]


def _ordinary_event(draw: random.Random, number: int, occurred_at: datetime) -> Event:
    currency, country = _weighted_choice(draw, _PLACES)
    merchant, mcc = _weighted_choice(draw, _MERCHANTS)
    declined = draw.random() < 0.3
    return {
        "transaction_id": f"txn_sample_{number}",
        "occurred_at": occurred_at,
        "transaction": {
            "card_id": f"tok_sample_{draw.randint(1, 400)}",
            "amount": Decimal(round(draw.lognormvariate(8.4, 1))).scaleb(-2),
            "currency": currency,
            "country": country,
            "merchant_id": merchant,
            "mcc": mcc,
        },
        "decision": "DECLINE" if declined else "APPROVE",
        "decision_reason": "RULE_MATCH" if declined else "DEFAULT_ALLOW",
        "matched_rules": [{"rule_id": _weighted_choice(draw, _RULES), "rule_version": 1}]
        if declined
        else [],
    }


def _as_card_testing(draw: random.Random, event: Event) -> Event:
    """Someone tries a few stolen cards on small amounts, again and again."""
    payment = {
        "card_id": f"tok_sample_{draw.randint(1, 5)}",
        "amount": Decimal(draw.randint(100, 300)).scaleb(-2),
        "currency": "EUR",
        "country": "MT",
        "merchant_id": "sample_gift_cards",
        "mcc": "5947",
    }
    return event | {
        "transaction": payment,
        "decision": "DECLINE",
        "decision_reason": "VELOCITY_MATCH",
        "matched_rules": [{"rule_id": "card_testing", "rule_version": 1}],
    }


def _history(now: datetime) -> Iterator[Event]:
    draw, numbers = random.Random(1), count()
    for hours_ago in range(_HOURS_OF_HISTORY, 0, -1):
        start = now - hours_ago * _HOUR
        busyness = 1 + 0.8 * math.cos((start.hour - 16) / 24 * math.tau)
        ordinary = round(_EVENTS_AN_HOUR * busyness)
        for place in range(ordinary + _BURST_HOURS_AGO.get(hours_ago, 0)):
            event = _ordinary_event(draw, next(numbers), start + draw.random() * _HOUR)
            yield event if place < ordinary else _as_card_testing(draw, event)


async def seed_decisions(database: Database) -> None:
    """These go straight to the database, so that the charts are whole when the demo opens."""
    validator, store = EventValidator(DecisionSettings()), PostgresDecisionStore(database)
    history = _history(datetime.now(UTC))
    while batch := list(islice(history, 2000)):
        events = [validator.validate(Incoming(encode_json(event))) for event in batch]
        await store.write(events, IngestionSource.KAFKA, keep_first=False)


async def feed_decisions(kafka: KafkaSettings) -> None:
    draw = random.Random(2)
    async with started(AIOKafkaProducer(**client_options(kafka))) as producer:
        for number in count(1_000_000):
            event = _ordinary_event(draw, number, datetime.now(UTC))
            await producer.send(kafka.topic, encode_json(event), event["transaction_id"].encode())
            await asyncio.sleep(_SECONDS_BETWEEN_EVENTS)
