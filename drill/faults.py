"""Two seeded series of faults that overlap: one hits the processes, one what they depend on."""

import asyncio
import random
import signal
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import NamedTuple

import asyncpg

from drill.deployment import LEASE_SECONDS, Deployment
from drill.failover import fail_over
from drill.gateway import SupervisedGateway
from drill.providers import answer_normally
from harness.provider import hang, reply
from harness.s3_relay import EMPTY_SUCCESS, SLOW_DOWN, S3Answer, S3Request
from harness.sockets import Relay

DATABASE_ERRORS = (OSError, asyncpg.PostgresError, asyncpg.InterfaceError)


class Fault(NamedTuple):
    """Something that goes wrong. `inject` returns once it has been put right again."""

    name: str
    inject: Callable[[random.Random], Awaitable[None]]


async def inject_faults(deployment: Deployment, seed: int, seconds: int) -> list[str]:
    """Return the faults' names, once everything has been put right."""
    process_faults = [
        Fault(number.name, partial(_signal_a_gateway, deployment, role, number))
        for role in ("api", "exports", "ingest")
        for number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM)
    ]
    dependency_faults = [
        Fault("PostgreSQL crash", partial(_crash_database, deployment)),
        Fault("PostgreSQL read-only", partial(fail_over, deployment)),
        Fault("S3 away", partial(_cut_off, deployment.bucket.relay)),
        Fault("Kafka away", partial(_cut_off, deployment.kafka_relay)),
        Fault("providers hang", partial(_hang_providers, deployment)),
        Fault("provider outage", partial(_fail_provider, deployment)),
    ]
    done: list[str] = []
    end = monotonic() + seconds

    async def run_series(faults: list[Fault], rng: random.Random, pause: float) -> None:
        for count, fault in enumerate(_in_shuffled_rounds(faults, rng)):
            # Even a short drill goes on until every dependency has failed once.
            if monotonic() > end and count >= len(dependency_faults):
                return
            await fault.inject(rng)
            done.append(fault.name)
            await asyncio.sleep(rng.uniform(pause, 2 * pause))

    deployment.bucket.relay.intercept = partial(_fail_some_uploads, deployment, random.Random(seed))
    await asyncio.gather(
        run_series(process_faults, random.Random(seed), pause=1),
        run_series(dependency_faults, random.Random(-seed - 1), pause=4),
    )
    deployment.bucket.relay.intercept = None
    return done


def _in_shuffled_rounds(faults: Sequence[Fault], rng: random.Random) -> Iterator[Fault]:
    while True:
        yield from rng.sample(faults, len(faults))


async def _signal_a_gateway(
    deployment: Deployment, role: str, number: signal.Signals, rng: random.Random
) -> None:
    gateway = rng.choice([each for each in deployment.gateways if each.role == role])
    if role == "exports":
        await _wait_until_busy(deployment, gateway)
    if number is signal.SIGSTOP:
        gateway.send(number)
        await asyncio.sleep(LEASE_SECONDS + rng.uniform(1, 4))
        gateway.send(signal.SIGCONT)
    else:
        await gateway.stop(number)
        await gateway.start()


async def _wait_until_busy(deployment: Deployment, worker: SupervisedGateway) -> None:
    """Give the worker a few seconds to hold an input. The database may be down meanwhile."""
    holding = "SELECT true FROM export_job_input WHERE status = 'RUNNING' AND lease_owner LIKE $1"
    with suppress(TimeoutError, *DATABASE_ERRORS):
        async with asyncio.timeout(5):
            while not await deployment.sql.value(holding, f"%:{worker.process.pid}"):
                await asyncio.sleep(0.1)


async def _crash_database(deployment: Deployment, rng: random.Random) -> None:
    # An immediate stop writes no checkpoint, so the server has to recover when it starts.
    await asyncio.to_thread(deployment.postgres.stop, "immediate")
    deployment.database_down = True
    await asyncio.sleep(rng.uniform(4, 10))
    deployment.database_down = False
    await asyncio.to_thread(deployment.postgres.start)


async def _cut_off(relay: Relay, rng: random.Random) -> None:
    """Make the server go silent, then refuse connections, and then come back."""
    relay.flowing.clear()
    await asyncio.sleep(rng.uniform(0, 4))
    await relay.cut()
    relay.flowing.set()
    await asyncio.sleep(rng.uniform(3, 7))
    await relay.open()


def _fail_some_uploads(
    deployment: Deployment, rng: random.Random, request: S3Request
) -> S3Answer | None:
    """This goes on throughout, and fails two in five of a large file's requests."""
    if not (request.is_part or request.is_completion) or rng.random() >= 0.4:
        return None
    deployment.failed_s3_requests["parts" if request.is_part else "completions"] += 1
    return rng.choice([SLOW_DOWN, EMPTY_SUCCESS, S3Answer(None, reaches_server=True)])


async def _hang_providers(deployment: Deployment, rng: random.Random) -> None:
    """CDS is left alone, so that the audit can require that it never fails a fetch."""
    hung = [deployment.providers["CRO"], deployment.providers["EXPERIMENT"]]
    for provider in hung:
        provider.will(hang)
    await asyncio.sleep(rng.uniform(4, 8))
    for provider in hung:
        answer_normally(provider)


async def _fail_provider(deployment: Deployment, rng: random.Random) -> None:
    provider = deployment.providers["LOYALTY"]
    provider.will(reply(status=503))
    await asyncio.sleep(rng.uniform(5, 8))
    answer_normally(provider)
