"""`python -m bench.peers.queues NAME JOBS` prints no-op jobs a second, from the first one on."""

import logging
import os
import sys
import time

import asyncpg
import uvloop

URL = os.environ["DATABASE_URL"]
run_times: list[float] = []  # Each job appends the time at which it ran.


async def pgqueuer(jobs: int) -> None:
    from pgqueuer import Job, Queries, QueueManager
    from pgqueuer.types import QueueExecutionMode

    connection = await asyncpg.connect(URL)
    queries = Queries.from_asyncpg_connection(connection)
    if await queries.schema_is_installed():
        await queries.uninstall()
    await queries.install()
    await queries.enqueue(["noop"] * jobs, [None] * jobs, [0] * jobs)
    await connection.execute("ANALYZE pgqueuer")
    manager = QueueManager(queries)

    @manager.entrypoint("noop")
    async def noop(job: Job) -> None:
        run_times.append(time.monotonic())

    await manager.run(batch_size=100, mode=QueueExecutionMode.drain)  # As Crossdock does.


async def procrastinate(jobs: int) -> None:
    from procrastinate import App, PsycopgConnector

    logging.getLogger("procrastinate").setLevel(logging.ERROR)
    app = App(connector=PsycopgConnector(conninfo=URL))

    @app.task(name="noop")
    async def noop() -> None:
        run_times.append(time.monotonic())

    async with app.open_async():
        if not await app.check_connection_async():
            await app.schema_manager.apply_schema_async()
        await noop.batch_defer_async(*[{}] * jobs)
        await app.run_worker_async(wait=False, concurrency=8, delete_jobs="always")


if __name__ == "__main__":
    count = int(sys.argv[2])
    uvloop.run({"pgqueuer": pgqueuer, "procrastinate": procrastinate}[sys.argv[1]](count))
    assert len(run_times) == count
    print(count / (run_times[-1] - run_times[0]))
