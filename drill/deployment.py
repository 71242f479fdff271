"""The servers and the eight gateways, all on loopback."""

import asyncio
import tempfile
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.embedded.process import free_ports
from crossdock.embedded.s3 import local_s3
from drill.gateway import SupervisedGateway
from drill.providers import OWNER_FIELDS, answer_normally
from harness import apache_kafka
from harness.bucket import Bucket
from harness.commands import Commands
from harness.kafka import Topic
from harness.postgres import Sql
from harness.provider import FakeProvider
from harness.sockets import Relay
from harness.versions import Version

ROLES = ["api"] * 2 + ["exports"] * 3 + ["ingest"] * 3
LEASE_SECONDS = 4
QUOTA_A_SECOND = 6  # This is under the rate of calls, so that the quota runs out.
TTL_SECONDS = 1
STALE_SECONDS = 15
RETENTION_DAYS = 1
# The query sleeps, so that a worker is likely to be holding inputs when its fault comes.
EXPORT_QUERY = """SELECT $1 AS key, n, repeat('x', 100) AS filler
FROM pg_sleep(0.5), generate_series(1, CASE WHEN $1 LIKE 'BIG%' THEN 90000 ELSE 1000 END) AS n"""


def expected_file(key: str) -> bytes:
    """What EXPORT_QUERY gives. A BIG file is over 8 MB, so it is uploaded in parts."""
    rows = range(1, 1 + (90_000 if key.startswith("BIG") else 1000))
    return "".join(["key,n,filler\n", *(f"{key},{n},{'x' * 100}\n" for n in rows)]).encode()


class Failover(NamedTuple):
    """What one read-only failover did, for the audit."""

    refused_writes: int
    # The seconds until each kind of write was seen again, or None if it never was.
    resumed_after: dict[str, float | None]


@dataclass
class Deployment:
    """Everything that one run of the drill has started, and what the faults have done to it."""

    folder: Path
    postgres: EmbeddedPostgres
    sql: Sql
    bucket: Bucket
    kafka_relay: Relay
    topic: Topic
    providers: dict[str, FakeProvider]
    quota: int  # This is how many calls CRO may get in the whole run.
    client: httpx.AsyncClient
    gateways: list[SupervisedGateway] = field(default_factory=list)
    database_down: bool = False
    failed_s3_requests: Counter[str] = field(default_factory=Counter)
    failovers: list[Failover] = field(default_factory=list)

    def settings(self) -> dict[str, Any]:
        """The gateways' settings, with times short enough that a fault outlasts them."""
        cds, cro, experiment, loyalty = self.providers.values()
        short_timeouts = {"timeoutMs": 2000, "budgetMs": 3000}
        one_window = {"scope": "provider", "windowSeconds": 365 * 86400}
        under_stress: dict[str, Any] = {
            "hedge": {"afterMs": "auto"},
            # The default minimum would allow every retry that so light a load can ask for.
            "retry": {"budget": {"minPerSecond": 2}},
            "coalesce": True,
            "cache": {"ttlSeconds": TTL_SECONDS, "staleIfErrorSeconds": STALE_SECONDS},
        }
        by_ratio = {"failureRatio": 0.5, "minimumCalls": 4, "windowSeconds": 3}
        return {
            **self.topic.settings(),
            "database": {"url": self.sql.url, "poolSize": 6},
            "export": self.bucket.settings(source={"query": EXPORT_QUERY}),
            "worker": {"lease": {"seconds": LEASE_SECONDS}},
            "retry": {"maxAttempts": 4, "baseDelayMs": 300},
            "retention": dict.fromkeys(("jobsDays", "decisionsDays", "runsDays"), RETENTION_DAYS),
            "providers": {
                "CDS": cds.settings(**under_stress, breaker=by_ratio),
                "CRO": cro.settings(
                    **short_timeouts,
                    **under_stress,
                    breaker={**by_ratio, "openCooldownSeconds": 2},
                    quota={"limit": self.quota, "onUnavailable": "refuse", **one_window},
                ),
                "EXPERIMENT": experiment.settings(
                    "/{experimentId}/{accountId}",
                    **short_timeouts,
                    **under_stress,
                    breaker={"failureThreshold": 10_000},
                    quota={"limit": 10**9, "onUnavailable": "allow", **one_window},
                ),
                "LOYALTY": loyalty.settings(
                    **under_stress,
                    fields={OWNER_FIELDS["LOYALTY"]: "String"},
                    # Only the share of failures can open this breaker.
                    breaker={**by_ratio, "failureThreshold": 10_000, "openCooldownSeconds": 2},
                ),
            },
        }


def keep_logs(deployment: Deployment) -> Path:
    """Copy the gateways' logs to a folder that outlasts the drill, and return it."""
    kept = Path(tempfile.mkdtemp(prefix="crossdock-drill-logs-"))
    for gateway in deployment.gateways:
        (kept / f"{gateway.name}.log").write_text(gateway.log)
    return kept


@asynccontextmanager
async def open_deployment(
    version: Version, seconds: int, on_apache_kafka: bool = False
) -> AsyncIterator[Deployment]:
    """Start the servers, and then all the gateways at once, for a drill of this many seconds."""
    async with AsyncExitStack() as stack:
        deployment = await _start_servers(stack, seconds, on_apache_kafka)
        commands = await stack.enter_async_context(Commands(deployment.folder, version))
        config = commands.config(**deployment.settings())
        for number, (role, port) in enumerate(zip(ROLES, free_ports(len(ROLES)), strict=True)):
            gateway = SupervisedGateway(f"{role}-{number}", role, port, commands, config)
            deployment.gateways.append(gateway)
            stack.push_async_callback(gateway.kill)
        async with asyncio.timeout(300):
            await asyncio.gather(*(gateway.start() for gateway in deployment.gateways))
        yield deployment


async def _start_servers(stack: AsyncExitStack, seconds: int, on_apache_kafka: bool) -> Deployment:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="crossdock-drill-")))
    folder.chmod(0o755)  # PostgreSQL runs as another user when we run as root.
    postgres = EmbeddedPostgres(folder / "postgres")
    database_url = stack.enter_context(postgres.shared())
    s3 = stack.enter_context(local_s3(folder / "s3"))

    # The broker must advertise the relay's address, or clients would go around the relay. So the
    # relay starts first, and looks up `broker` only when a client connects.
    kafka_relay = Relay(lambda: asyncio.open_connection(*broker.split(":")))
    await stack.enter_async_context(kafka_relay)
    relay_address = f"127.0.0.1:{kafka_relay.port}"
    start_broker = apache_kafka.apache_kafka if on_apache_kafka else local_kafka
    session_ms = apache_kafka.SESSION_TIMEOUT_MS if on_apache_kafka else SESSION_TIMEOUT_MS
    broker = stack.enter_context(start_broker(folder / "kafka", advertised=relay_address))
    kafka = {"bootstrapServers": relay_address, "sessionTimeoutMs": session_ms}

    providers = {name: await stack.enter_async_context(FakeProvider()) for name in OWNER_FIELDS}
    for provider in providers.values():
        answer_normally(provider)
    return Deployment(
        folder=folder,
        postgres=postgres,
        sql=Sql(database_url),
        bucket=await stack.enter_async_context(Bucket.created(s3)),
        kafka_relay=kafka_relay,
        topic=await stack.enter_async_context(Topic.created(kafka)),
        providers=providers,
        quota=QUOTA_A_SECOND * seconds,
        client=await stack.enter_async_context(httpx.AsyncClient(trust_env=False, timeout=30)),
    )
