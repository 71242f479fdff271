import asyncio
import os
import socket
import tempfile
from pathlib import Path

import httpx
import uvloop

from crossdock.cli.demo.decisions import feed_decisions, seed_decisions
from crossdock.cli.demo.exports import seed_ended_jobs, seed_running_job
from crossdock.cli.demo.powerfill import publish_sample
from crossdock.cli.demo.providers import provider_settings, sample_providers
from crossdock.cli.demo.traffic import fetch_for_ever, seed_traffic
from crossdock.database import with_database
from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from crossdock.embedded.s3 import BUCKET, local_s3
from crossdock.logs import configure_logging
from crossdock.settings import Role, Settings
from crossdock.web.listen import address_of, listen
from crossdock.web.worker import open_gateway, serving, stop_requested
from domain.concurrency.background import running
from persistence.database import Database

_WELCOME = """
Crossdock is running with generated sample data. Ctrl-C stops it and discards the data.
The warning above is part of it: one export job has failed, for you to re-drive.

  Open the explorer and run its tabs:  {url}/graphql

  Or try:
  curl {url}/v1/data-provider/fetch -H 'ce-id: try-1' --json '{{"accountId": 123456, "sources": ["CDS", "CRO"]}}'
  curl {url}/api/v1/provider-health/summary
  curl {url}/jobs --json '{{"inputs": [{{"indexKey": "ABC", "effectiveDate": 20240202, "asofindicator": "CLS"}}]}}'
  curl '{url}/api/powerfill/runs/{latest}/guide?limit=2'
  curl -i {url}/api/powerfill/runs/{older}/guide    # a run that is no longer kept: 410
"""  # noqa: E501


def run_demo(listener: socket.socket) -> None:
    """Reads no settings, so that a demo can never touch a real database or bucket."""
    configure_logging("warning")
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    with (
        tempfile.TemporaryDirectory(prefix="crossdock-demo-") as folder,
        listen("127.0.0.1", 0) as providers,
        local_s3(Path(folder, "s3")) as s3,
        local_kafka(Path(folder, "kafka")) as kafka,
    ):
        Path(folder).chmod(0o711)  # as root, the database runs as another user
        settings = Settings.model_validate(
            {
                "dataDir": folder,
                "providers": provider_settings(address_of(providers)),
                "export": {"destination": f"s3://{BUCKET}/exports", "s3": s3},
                "powerfill": {"keepRuns": 2},
                "kafka": {"bootstrapServers": kafka, "sessionTimeoutMs": SESSION_TIMEOUT_MS},
            }
        )
        with with_database(settings) as ready:
            uvloop.run(_run(ready, listener, providers))


async def _run(settings: Settings, listener: socket.socket, providers: socket.socket) -> None:
    stop, url = stop_requested(), address_of(listener)
    async with Database(settings.database_url) as database:
        await asyncio.gather(
            seed_decisions(database), seed_traffic(database), seed_running_job(database)
        )
        async with (
            serving(sample_providers(), providers),
            open_gateway(settings, set(Role), listener),
            running(feed_decisions(settings.kafka)),
            httpx.AsyncClient(base_url=url, trust_env=False, timeout=60) as client,
            running(fetch_for_ever(client)),
        ):
            await seed_ended_jobs(database, client)
            older, _, latest = [
                await asyncio.to_thread(publish_sample, url, settings.data_dir, loans, moved_every)
                for loans, moved_every in ((100, 0), (10_000, 0), (10_000, 80))
            ]
            print(_WELCOME.format(url=url, older=older, latest=latest), flush=True)
            await stop.wait()
