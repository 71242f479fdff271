"""Two seeded series of faults that overlap: one hits the processes, one what they depend on."""

import asyncio
import random
import signal
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from time import monotonic

from drill.failover import fail_over
from drill.member import Member
from drill.site import LEASE_SECONDS, Site
from persistence.connect import DRIVER_ERRORS
from tests.support.provider import hang, reply
from tests.support.sockets import Relay

Fault = tuple[str, Callable[[random.Random], Awaitable[None]]]


async def inflict(site: Site, seed: int, seconds: int) -> list[str]:
    """Return the faults' names, once everything has been put right."""
    processes: list[Fault] = [
        (number.name, partial(_signal, site, role, number))
        for role in ("api", "exports", "ingest")
        for number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM)
    ]
    dependencies: list[Fault] = [
        ("PostgreSQL crash", partial(_crash_database, site)),
        ("PostgreSQL read-only", partial(fail_over, site)),
        ("S3 away", partial(_cut_off, site.bucket.relay)),
        ("Kafka away", partial(_cut_off, site.kafka)),
        ("providers hang", partial(_hang_providers, site)),
    ]
    done: list[str] = []
    end = monotonic() + seconds

    async def series(faults: list[Fault], draw: random.Random, pause: float) -> None:
        for count, (name, fault) in enumerate(_in_rounds(faults, draw)):
            if monotonic() > end and count >= len(dependencies):
                return
            await fault(draw)
            done.append(name)
            await asyncio.sleep(draw.uniform(pause, 2 * pause))

    await asyncio.gather(
        series(processes, random.Random(seed), 1), series(dependencies, random.Random(-seed - 1), 4)
    )
    return done


def _in_rounds(faults: Sequence[Fault], draw: random.Random) -> Iterator[Fault]:
    while True:
        yield from draw.sample(faults, len(faults))


async def _signal(site: Site, role: str, number: signal.Signals, draw: random.Random) -> None:
    member = draw.choice([each for each in site.members if each.role == role])
    if role == "exports":
        await _catch_at_work(site, member)
    if number is signal.SIGSTOP:
        member.send(number)
        await asyncio.sleep(LEASE_SECONDS + draw.uniform(1, 4))
        member.send(signal.SIGCONT)
    else:
        await member.stop(number)
        await member.start(site.client)


async def _catch_at_work(site: Site, worker: Member) -> None:
    holding = "SELECT true FROM export_job_input WHERE status = 'RUNNING' AND lease_owner LIKE $1"
    with suppress(*DRIVER_ERRORS):
        async with asyncio.timeout(5):
            while not await site.sql.value(holding, f"%:{worker.process.pid}"):
                await asyncio.sleep(0.1)


async def _crash_database(site: Site, draw: random.Random) -> None:
    await asyncio.to_thread(site.postgres.stop, "immediate")  # no checkpoint: it must recover
    site.database_down = True
    await asyncio.sleep(draw.uniform(4, 10))
    site.database_down = False
    await asyncio.to_thread(site.postgres.start)


async def _cut_off(relay: Relay, draw: random.Random) -> None:
    """First silence, then refusal."""
    relay.flowing.clear()
    await asyncio.sleep(draw.uniform(0, 4))
    await relay.cut()
    relay.flowing.set()
    await asyncio.sleep(draw.uniform(3, 7))
    await relay.open()


async def _hang_providers(site: Site, draw: random.Random) -> None:
    """CDS stays well, so that it can be held to never failing."""
    hung = [site.providers["CRO"], site.providers["EXPERIMENT"]]
    for provider in hung:
        provider.will(hang)
    await asyncio.sleep(draw.uniform(4, 8))
    for provider in hung:
        provider.will(reply({}))
