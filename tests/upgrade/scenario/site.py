"""The servers, the settings file and the data folder that both versions use."""

from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from harness.bucket import Bucket
from harness.kafka import Topic
from tests.support.provider import FakeProvider, reply

CUSTOMER = {"accountId": 123456, "programme": "Gaming", "initiatives": ["free-bet"]}
LOCATION = {"localeCode": "en-GB", "countryCode": "GB", "jurisdictionalCode": "UK"}
EXPERIMENT = {"id": "checkout", "variant": "B"}
RANK = {"rank": 3, "note": "Zürich"}
# Quota windows start at multiples of their length, so a long one is unlikely to end during a run.
QUOTA_WINDOW_SECONDS = 365 * 86400


@dataclass
class Site:
    """One installation, which the release runs first and the working tree runs afterwards."""

    config: str
    data_dir: Path
    providers: dict
    bucket: Bucket
    topic: Topic

    async def run_manual_task(self, runner, release, idempotency_key):
        """Run the task from the release's manual, as a program written against it would."""
        env = {
            "CROSSDOCK_CONFIG": self.config,
            "CELERY_BROKER_URL": "memory://",
            "CELERY_RESULT_BACKEND": "cache+memory://",
            "RANKS_URL": f"http://127.0.0.1:{self.providers['ranks'].port}",
        }
        page = release.source / "docs/your-provider.md"
        return await runner.probe("run_manual_task", page, idempotency_key, env=env)


@asynccontextmanager
async def open_site(commands, s3_server, kafka_server):
    bodies = {"CDS": CUSTOMER, "CRO": LOCATION, "EXPERIMENT": EXPERIMENT, "ranks": RANK}
    async with AsyncExitStack() as stack:
        providers = {name: await stack.enter_async_context(FakeProvider()) for name in bodies}
        for name, body in bodies.items():
            providers[name].will(reply(body))
        bucket = await stack.enter_async_context(Bucket.created(s3_server))
        topic = await stack.enter_async_context(Topic.created(kafka_server))
        data_dir = commands.folder / "data"
        config = commands.config(dataDir=str(data_dir), **_settings(providers, bucket, topic))
        yield Site(config, data_dir, providers, bucket, topic)


def _settings(providers, bucket, topic):
    quota = {"limit": 1000, "windowSeconds": QUOTA_WINDOW_SECONDS, "timeoutMs": 20_000}
    breaker = {"failureThreshold": 1, "openCooldownSeconds": 3600}
    return {
        "providers": {
            "CDS": providers["CDS"].settings(quota=quota, breaker=breaker),
            "CRO": providers["CRO"].settings(quota=quota),
            "EXPERIMENT": providers["EXPERIMENT"].settings("/{experimentId}/{accountId}"),
        },
        "export": bucket.settings(),
        "decisions": {"enableRawPayload": True, "cardIdentifierMode": "TOKEN_PLUS_LAST4"},
        # With both complete runs kept, no clean-up removes rows while they are being compared.
        "powerfill": {"keepRuns": 2},
        # A query for every field of every list costs more than the default allows.
        "limits": {"maxCost": 100_000_000},
        **topic.settings(),
    }
