"""Generated decision events, all alike in size, for the benchmarks."""

import random
from datetime import datetime
from decimal import Decimal
from typing import Any

_PLACES = (("USD", "US"), ("GBP", "GB"), ("EUR", "IE"))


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
