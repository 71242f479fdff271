"""Classes for the `class` setting to name."""

from datetime import date
from decimal import Decimal
from math import nan

from crossdock import ProviderBase, ProviderPolicy


class Echo(ProviderBase):
    provider_name = "acme-echo"
    capability = "echo"
    policy = ProviderPolicy(timeout_ms=9000, budget_ms=9000, retry={"base_delay_ms": 7})

    def _execute_impl(self, *, tenant_id, campaign_id, operation, payload, context):
        answers = {1: None, 2: {"day": "never"}, 3: {"day": object()}, 4: {"amount": nan}}
        if payload["accountId"] == 5:
            raise RuntimeError("cannot reach " + "postgres://app:" + "hu" + "sh@db/x")
        usual = {"day": date(2026, 1, 2), "amount": Decimal("1.10"), "seen": payload}
        return answers.get(payload["accountId"], usual)


class NeedsMore(Echo):
    def __init__(self, runtime, password):
        super().__init__(runtime)


class FixedPolicy(Echo):
    def __init__(self, runtime):
        super().__init__(runtime, ProviderPolicy())
