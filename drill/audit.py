"""What must hold once the faults are over. Each check also fails if the drill never tested it."""

import asyncio
import signal
from collections import Counter
from collections.abc import Awaitable, Callable, Collection
from time import monotonic
from typing import NamedTuple, TypeVar

import psutil
from prometheus_client.parser import text_string_to_metric_families

from drill.failover import RESUME_SECONDS
from drill.load import Load
from drill.member import Member
from drill.site import Site, expected_file

T = TypeVar("T")
_PATIENCE_SECONDS = 120
_ACTIVE_JOBS = "SELECT count(*) FROM export_job WHERE status IN ('SUBMITTED', 'RUNNING')"


class Footprint(NamedTuple):
    sockets: int
    tasks: float
    megabytes: int


# Pools, caches and a consumer's share of the partitions vary a little.
_SLACK = Footprint(sockets=3, tasks=4, megabytes=40)


async def measure_all(site: Site) -> dict[str, Footprint]:
    return {member.name: await _measure(site, member) for member in site.members}


async def _measure(site: Site, member: Member) -> Footprint:
    process = psutil.Process(member.process.pid)
    families = text_string_to_metric_families((await site.client.get(f"{member.url}/metrics")).text)
    (tasks,) = (family.samples[0].value for family in families if family.name == "crossdock_tasks")
    return Footprint(len(process.net_connections("all")), tasks, process.memory_info().rss // 10**6)


class Audit:
    def __init__(self, site: Site, load: Load, before: dict[str, Footprint]) -> None:
        self._site, self._load, self._before = site, load, before
        self.findings: list[str] = []
        self.figures: dict[str, object] = dict(load.counts)

    async def run(self) -> None:
        await self._jobs()
        await self._events()
        self._fetches()
        self._failovers()
        await self._footprints()
        await self._processes()

    def _expect_none(self, what: str, found: Collection[object]) -> None:
        if found:
            self.findings.append(f"{what}: {len(found)}, such as {list(found)[:3]}")

    def _expect(self, holds: object, otherwise: str) -> None:
        if not holds:
            self.findings.append(otherwise)

    async def _jobs(self) -> None:
        sql, load = self._site.sql, self._load
        await _until_none(lambda: sql.value(_ACTIVE_JOBS))
        failed = await sql.column("SELECT job_key FROM export_job WHERE status = 'FAILED'")
        for job_id in failed:
            await load.call("POST", f"/jobs/{job_id}/redrive")
        await _until_none(lambda: sql.value(_ACTIVE_JOBS))
        unfinished, files = [], {}
        for job_id, keys in load.jobs.items():
            response = await load.call("GET", f"/jobs/{job_id}")
            job = response.json() if response else {}
            content = job.get("dataContent", [])
            if job.get("status") != "COMPLETED" or [each["indexKey"] for each in content] != keys:
                unfinished.append((job_id, job.get("status"), job.get("errorMessage")))
            files |= {each["s3Path"]: each["indexKey"] for each in content}
        read = self._site.bucket.read
        broken = [path for path, key in files.items() if await read(path) != expected_file(key)]
        self._expect(files, "no job was accepted")
        self._expect_none("accepted jobs that did not complete", unfinished)
        self._expect_none("files that are not whole", broken)
        self.figures |= {
            "jobs": len(load.jobs),
            "re-driven": len(failed),
            "files": len(files),
            "expired leases": await sql.value("SELECT sum(expired_leases) FROM export_job_input"),
            "uploads left open": len(await self._site.bucket.open_uploads()),
        }

    async def _events(self) -> None:
        sql, load, topic = self._site.sql, self._load, self._site.topic

        async def unstored() -> set[str]:
            return load.events - set(await sql.column("SELECT transaction_id FROM transactions"))

        async def not_in_dlq() -> set[tuple[int, int]]:
            letters = await topic.dead_letters()
            return load.bad_places - {
                (x["original_partition"], x["original_offset"]) for x in letters
            }

        self._expect(load.events and load.bad_places, "no event was acknowledged")
        self._expect_none("acknowledged events that are not stored", await _until_none(unstored))
        self._expect_none("bad events that are not in the DLQ", await _until_none(not_in_dlq))
        not_once = await sql.column(
            "SELECT transaction_id FROM transactions LEFT JOIN transaction_rule_matches"
            " USING (transaction_id) GROUP BY 1"
            " HAVING count(rule_id) <> 1 OR transaction_id ^@ 'bad'"
        )
        self._expect_none("events that are not stored once and whole", not_once)
        names = [letter["transaction_id"] or "" for letter in await topic.dead_letters()]
        self._expect_none("valid events in the DLQ", [n for n in names if not n.startswith("bad")])
        self.figures |= {"events": len(load.events), "dead letters": len(names)}

    def _fetches(self) -> None:
        spent, quota = len(self._site.providers["CRO"].requests), self._site.quota
        counts = self._load.counts
        self._expect(spent <= quota, f"a quota of {quota} let {spent} calls through")
        self._expect(counts["quota refusals"], "the quota never ran out")
        self._expect(counts["fetches without the database"], "no fetch met the database's outage")
        self._expect_none("wrong answers", self._load.wrong.items())
        self.figures["quota"] = f"{spent} of {quota}"

    def _failovers(self) -> None:
        failovers = self._site.failovers
        refusals = [each.refused_writes for each in failovers]
        self._expect(refusals and all(refusals), "a read-only failover refused no write")
        waits = [wait for each in failovers for wait in each.resumed_after.items()]
        self._expect_none(
            f"writes that did not resume within {RESUME_SECONDS} s of a failover",
            [kind for kind, seconds in waits if seconds is None],
        )
        self.figures["writes refused as read-only"] = sum(refusals)
        resumed = [round(seconds, 1) for _, seconds in waits if seconds is not None]
        self.figures["most seconds to resume"] = max(resumed, default=None)

    async def _footprints(self) -> None:
        async def grown() -> list[str]:
            now = await measure_all(self._site)
            self.figures["sockets, tasks and MB, before and after"] = [
                tuple(map(sum, zip(*each.values(), strict=True))) for each in (self._before, now)
            ]
            return [
                f"{name} {kind}: {was} to {is_now}"
                for name, before in self._before.items()
                for kind, was, is_now, slack in zip(
                    Footprint._fields, before, now[name], _SLACK, strict=True
                )
                if is_now > was + slack
            ]

        self._expect_none("resources that were not given back", await _until_none(grown))
        stuck = "SELECT query FROM pg_stat_activity WHERE xact_start < now() - interval '10 s'"
        self._expect_none("transactions left open", await self._site.sql.column(stuck))

    async def _processes(self) -> None:
        members = self._site.members
        await asyncio.gather(*(member.stop(signal.SIGTERM) for member in members))
        exits = [(member.name, code) for member in members for code in member.bad_exits]
        self._expect_none("processes that ended badly", exits)
        lines = [line for member in members for line in member.logged()]
        ours = (line for line in lines if line["event"] != "library" and "exception" in line)
        self._expect_none("unexpected exceptions", Counter(x["exception"][-300:] for x in ours))
        migrations = sum(line["event"] == "database.migrated" for line in lines)
        self._expect(migrations == 1, f"starting together, {migrations} processes migrated")


async def _until_none(find: Callable[[], Awaitable[T]]) -> T:
    deadline = monotonic() + _PATIENCE_SECONDS
    while (found := await find()) and monotonic() < deadline:
        await asyncio.sleep(1)
    return found
