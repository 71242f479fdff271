"""`crossdock purge`."""

import asyncio
from typing import Annotated

import typer

from crossdock.cli.gateway import configure
from crossdock.cli.options import Config, Json
from crossdock.cli.results import print_json
from crossdock.settings import Settings
from domain.retention.purger import Purger, Records


def purge(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count what would go.")] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Delete the jobs, decisions and runs that are older than the `retention` settings allow."""
    from crossdock.database import with_database

    with with_database(configure(config)) as settings:
        counts = asyncio.run(_purge(settings, dry_run, quiet=as_json))
    if as_json:
        print_json({"dryRun": dry_run, **counts})


async def _purge(settings: Settings, dry_run: bool, *, quiet: bool) -> dict[str, int | None]:
    """The count is None for records that are kept for ever."""
    from persistence.database import Database
    from persistence.retention.store import PostgresRetentionStore

    counts: dict[str, int | None] = {}
    async with Database(settings.database_url) as database:
        purger = Purger(PostgresRetentionStore(database), settings.retention)
        for records in Records:
            if age := purger.ages.get(records):
                counts[records] = await (purger.count if dry_run else purger.purge)(records)
                verb = "would be deleted" if dry_run else "deleted"
                days = age.total_seconds() / 86400
                line = f"{counts[records]} {verb} (retention.{records}Days is {days:g})."
            else:
                counts[records] = None
                line = f"kept for ever, because retention.{records}Days is not set."
            if not quiet:
                print(f"{records.capitalize()}: {line}", flush=True)
    return counts
