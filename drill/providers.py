"""How the drill's providers answer while no fault is upon them."""

import asyncio
from asyncio import StreamReader, StreamWriter

from harness.provider import FakeProvider, reply

# The field in which each source says whose answer it is.
OWNER_FIELDS = {
    "CDS": "programme",
    "CRO": "programme",
    "EXPERIMENT": "variant",
    "LOYALTY": "member",
}
# Under a twentieth of the calls are slow, so that they lie beyond the p95 that hedging follows.
_SLOW_EVERY = 25
_SLOW_SECONDS = 0.6


def owner(tenant: str, account: object) -> str:
    return f"account {account} of {tenant}"


def answer_normally(provider: FakeProvider) -> None:
    """Make the provider name the tenant and the account in each answer, and be slow now and then.

    It learns the tenant from `ce-id`, which the cache and coalescing ignore. Two tenants' requests
    are otherwise identical, so only the gateway's own care keeps their answers apart.
    """

    async def answer(reader: StreamReader, writer: StreamWriter) -> None:
        request = provider.requests[-1]
        if len(provider.requests) % _SLOW_EVERY == 0:
            await asyncio.sleep(_SLOW_SECONDS)
        whose = owner(request.headers["ce-id"], request.target.rpartition("/")[2])
        # A gateway closes the connection of an attempt that has lost to its hedge.
        if not writer.is_closing():
            await reply(dict.fromkeys(OWNER_FIELDS.values(), whose))(reader, writer)

    provider.will(answer)
