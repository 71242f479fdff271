"""The servers and the eight processes, all on loopback."""

import asyncio
import shutil
import signal
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import yaml

from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.embedded.process import free_ports
from crossdock.embedded.s3 import local_s3
from drill.member import Member
from tests.support.bucket import Bucket
from tests.support.kafka import Topic
from tests.support.postgres import Sql
from tests.support.provider import FakeProvider
from tests.support.sockets import Relay

ROLES = ["api"] * 2 + ["exports"] * 3 + ["ingest"] * 3
LEASE_SECONDS = 4
QUOTA_A_SECOND = 6  # under the rate of fetches, so that the quota runs out
# It dawdles, so that a worker is likely to be holding inputs when its fault comes.
SOURCE = """SELECT $1 AS key, n, repeat('x', 100) AS filler
FROM pg_sleep(0.5), generate_series(1, CASE WHEN $1 LIKE 'BIG%' THEN 90000 ELSE 1000 END) AS n"""


def expected_file(key: str) -> bytes:
    """A BIG file is over 8 MB, and so a multipart upload."""
    rows = range(1, 1 + (90_000 if key.startswith("BIG") else 1000))
    return "".join(["key,n,filler\n", *(f"{key},{n},{'x' * 100}\n" for n in rows)]).encode()


class Failover(NamedTuple):
    """What one read-only failover did, for the audit."""

    refused_writes: int
    # The seconds until each kind of write was seen again, or None if it never was.
    resumed_after: dict[str, float | None]


@dataclass
class Site:
    folder: Path
    postgres: EmbeddedPostgres
    sql: Sql
    bucket: Bucket
    kafka: Relay
    topic: Topic
    providers: dict[str, FakeProvider]
    quota: int
    client: httpx.AsyncClient
    members: list[Member]
    database_down: bool = False
    failovers: list[Failover] = field(default_factory=list)

    def settings(self) -> dict[str, Any]:
        """The defaults, but for times cut to the drill's scale."""
        cds, cro, experiment = self.providers.values()
        hasty = {"timeoutMs": 2000, "budgetMs": 3000}
        year = {"scope": "provider", "windowSeconds": 365 * 86400}
        return {
            **self.topic.settings(),
            "database": {"url": self.sql.url, "poolSize": 6},
            "export": self.bucket.settings(source={"query": SOURCE}),
            "worker": {"lease": {"seconds": LEASE_SECONDS}},
            "retry": {"maxAttempts": 4, "baseDelayMs": 300},
            "providers": {
                "CDS": cds.settings(),
                "CRO": cro.settings(
                    **hasty,
                    breaker={"openCooldownSeconds": 2},
                    quota={"limit": self.quota, "onUnavailable": "refuse", **year},
                ),
                "EXPERIMENT": experiment.settings(
                    "/{experimentId}/{accountId}",
                    **hasty,
                    breaker={"failureThreshold": 10_000},
                    quota={"limit": 10**9, "onUnavailable": "allow", **year},
                ),
            },
        }

    def keep_logs(self) -> Path:
        kept = Path(tempfile.mkdtemp(prefix="crossdock-drill-logs-"))
        for member in self.members:
            shutil.copy(member.log, kept)
        return kept


@asynccontextmanager
async def open_site(installed: Path, seconds: int) -> AsyncIterator[Site]:
    async with AsyncExitStack() as stack:
        enter, enter_async = stack.enter_context, stack.enter_async_context
        folder = Path(enter(tempfile.TemporaryDirectory(prefix="crossdock-drill-")))
        folder.chmod(0o755)
        postgres = EmbeddedPostgres(folder / "postgres")
        kafka = await enter_async(Relay(lambda: asyncio.open_connection(*broker.split(":"))))
        address = f"127.0.0.1:{kafka.port}"
        broker = enter(local_kafka(folder / "kafka", advertised=address))
        server = {"bootstrapServers": address, "sessionTimeoutMs": SESSION_TIMEOUT_MS}
        config = folder / "crossdock.yaml"
        places = enumerate(zip(ROLES, free_ports(len(ROLES)), strict=True))
        site = Site(
            folder,
            postgres,
            Sql(enter(postgres.shared())),
            await enter_async(Bucket.created(enter(local_s3(folder / "s3")))),
            kafka,
            await enter_async(Topic.created(server)),
            {name: await enter_async(FakeProvider()) for name in ("CDS", "CRO", "EXPERIMENT")},
            QUOTA_A_SECOND * seconds,
            await enter_async(httpx.AsyncClient(trust_env=False, timeout=30)),
            [Member(f"{role}-{n}", role, port, installed, config) for n, (role, port) in places],
        )
        config.write_text(yaml.safe_dump(site.settings()))
        for member in site.members:
            stack.push_async_callback(member.stop, signal.SIGKILL)
        async with asyncio.timeout(300):
            await asyncio.gather(*(member.start(site.client) for member in site.members))
        yield site
