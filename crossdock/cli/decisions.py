"""`crossdock decisions replay`."""

import asyncio

from crossdock.cli.display import progress_bar
from crossdock.cli.gateway import configure
from crossdock.cli.options import Config
from crossdock.logs import configure_logging
from crossdock.settings import Settings
from domain.decisions.replay import ReplayReport
from domain.decisions.replay import replay as replay_dead_letters
from domain.errors import SetupError

_CAUSES_SHOWN = 20


def replay(config: Config = None) -> None:
    """Put the records that the DLQ points to through today's validation, and store the valid."""
    from crossdock.composition import open_process
    from crossdock.composition.decisions import build_broker, build_ingestor
    from crossdock.database import with_database

    settings = configure(config)
    # The report below sums up the rejections, so a log line for each would only repeat it.
    configure_logging("critical")
    if (broker := build_broker(settings)) is None:
        raise SetupError("There is no DLQ to replay. Set kafka.bootstrapServers.")

    async def run(ready: Settings) -> ReplayReport:
        async with open_process(ready, ()) as process:
            with progress_bar() as bar:
                task = bar.add_task("Replaying", total=None)

                def show_progress(so_far: ReplayReport) -> None:
                    bar.update(task, completed=so_far.followed, total=so_far.pointers)

                return await replay_dead_letters(broker, build_ingestor(process), show_progress)

    with with_database(settings) as ready:
        report = asyncio.run(run(ready))
    print(f"Stored: {report.stored}")
    print(f"Stored before: {report.already_stored}")
    print(f"No longer in the topic: {report.gone}")
    if report.unreadable:
        print(f"DLQ records that are not pointers: {report.unreadable}")
    print(f"Still failing: {report.still_failing.total()}")
    for (code, message), count in report.still_failing.most_common(_CAUSES_SHOWN):
        print(f"  {count} {code}: {message!r}")
