"""A trickle of generated decision events."""

import asyncio
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count
from typing import Any

from aiokafka import AIOKafkaProducer

from adapters.decisions.connect import client_options, started
from domain.decisions.kafka_settings import KafkaSettings
from domain.formats.json import encode_json

_PLACES = (("USD", "US"), ("GBP", "GB"), ("EUR", "IE"))
_BACKLOG, _BACKLOG_GAP = 200, timedelta(minutes=1)


def sample_event(number: int, occurred_at: datetime) -> dict[str, Any]:
    draw = random.Random(number)
    currency, country = draw.choice(_PLACES)
    declined = draw.random() < 0.2
    rule = {"rule_id": f"rule_{draw.randint(1, 5):03}", "rule_version": 1, "priority": 100}
    return {
        "event_version": "1.0",
        "transaction_id": f"txn_sample_{number}",
        "occurred_at": occurred_at,
        "transaction": {
            "card_id": f"tok_sample_{draw.randint(1, 50)}",
            "amount": Decimal(draw.randint(100, 50_000)).scaleb(-2),
            "currency": currency,
            "country": country,
            "merchant_id": f"merch_{draw.randint(1, 12)}",
        },
        "decision": "DECLINE" if declined else "APPROVE",
        "decision_reason": "RULE_MATCH" if declined else "DEFAULT_ALLOW",
        "matched_rules": [rule] if declined else [],
    }


async def feed_decisions(kafka: KafkaSettings) -> None:
    """The last few hours at once, then one event a second."""
    async with started(AIOKafkaProducer(**client_options(kafka))) as producer:
        for number in count():
            behind = max(0, _BACKLOG - number)
            event = sample_event(number, datetime.now(UTC) - behind * _BACKLOG_GAP)
            await producer.send(kafka.topic, encode_json(event), event["transaction_id"].encode())
            await asyncio.sleep(0 if behind else 1)
