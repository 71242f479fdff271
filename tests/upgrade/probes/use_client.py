"""Calls every policy of the Python client, and prints what each call returned or raised.

The arguments are the gateway's address, then the tenants to call as.
"""

import asyncio
import json
import sys

from crossdock_client import BfPolicy, DecisionException, PpPolicy, PrcPolicy, connect

CALLS = [
    (BfPolicy, "customer", [123456]),
    (BfPolicy, "experiment", [123456, "checkout"]),
    (PpPolicy, "customer", [123456]),
    (PrcPolicy, "customer", [123456]),
]


def call_sync(client, policy, method, arguments):
    with client:
        return getattr(policy(client), method)(*arguments, ce_id="client")


def call_async(client, policy, method, arguments):
    async def call():
        async with client:
            return await getattr(policy(client), f"{method}_async")(*arguments, ce_id="client")

    return asyncio.run(call())


def outcome_of(call, *arguments):
    try:
        value = call(*arguments)
    except DecisionException as error:
        return {"raised": type(error).__name__, "cause": error.cause, "source": error.source}
    return {"returned": value.to_dict() if hasattr(value, "to_dict") else repr(value)}


url, *tenants = sys.argv[1:]
outcomes = {tenant: {} for tenant in tenants}
for tenant in tenants:
    for policy, method, arguments in CALLS:
        for call in (call_sync, call_async):
            client = connect(url, tenant=tenant, timeout=60)
            name = f"{policy.__name__}.{method} ({call.__name__})"
            outcomes[tenant][name] = outcome_of(call, client, policy, method, arguments)
print(json.dumps(outcomes))
