"""What must hold once the faults are over. Each check also fails if the drill never tested it."""

import asyncio
import signal
from collections import Counter
from collections.abc import Awaitable, Callable, Collection
from decimal import Decimal
from time import monotonic
from typing import TypeVar

from drill.deployment import Deployment, expected_file
from drill.failover import RESUME_SECONDS
from drill.load import Load
from drill.resources import ResourceUse, excess_growth, measure_resources, total_use

T = TypeVar("T")
_PATIENCE_SECONDS = 120
_ACTIVE_JOBS = "SELECT count(*) FROM export_job WHERE status IN ('SUBMITTED', 'RUNNING')"
# All of the drill's events are in one currency.
_BREAKDOWNS = """{
  rule: decisionBreakdown(by: RULE) { key count amounts { amount } }
  country: decisionBreakdown(by: COUNTRY) { key count amounts { amount } }
  reason: decisionBreakdown(by: REASON) { key count amounts { amount } } }"""
_SCANS = {
    "rule": """SELECT rule_id, count(*), sum(amount)
        FROM transactions JOIN transaction_rule_matches USING (transaction_id) GROUP BY 1""",
    "country": "SELECT country, count(*), sum(amount) FROM transactions GROUP BY 1",
    "reason": "SELECT decision_reason, count(*), sum(amount) FROM transactions GROUP BY 1",
}
_PERIODS_THAT_DIFFER = """
SELECT date_bin(grain * interval '1 minute', moment, 'epoch')
FROM unnest(ARRAY[15, 60, 1440]) AS grain, LATERAL (
    SELECT period, count, amount FROM decision_sums WHERE dimension = 'TOTAL' AND minutes = grain
    UNION ALL SELECT period, count, amount FROM decision_changes WHERE rule_id IS NULL
    UNION ALL SELECT occurred_at, -1, -amount FROM transactions
) AS parts (moment, count, amount)
GROUP BY 1, grain HAVING sum(count) <> 0 OR sum(amount) <> 0"""


class Audit:
    """Compares the deployment with what the load was promised, and ends by stopping the gateways.

    `findings` has a sentence for each broken promise, and `figures` says how much was tested.
    """

    def __init__(self, deployment: Deployment, load: Load, before: dict[str, ResourceUse]) -> None:
        self._deployment = deployment
        self._load = load
        self._before = before
        self.findings: list[str] = []
        self.figures: dict[str, object] = dict(load.counts)

    async def run(self) -> None:
        await self._check_jobs()
        await self._check_events()
        await self._check_retention()
        await self._check_sums()
        self._check_fetches()
        self._check_resilience()
        self._check_failovers()
        await self._check_resources()
        await self._check_processes()

    def _expect_none(self, what: str, found: Collection[object]) -> None:
        if found:
            self.findings.append(f"{what}: {len(found)}, such as {list(found)[:3]}")

    def _expect(self, holds: object, otherwise: str) -> None:
        if not holds:
            self.findings.append(otherwise)

    async def _check_jobs(self) -> None:
        sql, load = self._deployment.sql, self._load
        await _wait_until_empty(lambda: sql.value(_ACTIVE_JOBS))
        failed = await sql.column("SELECT job_key FROM export_job WHERE status = 'FAILED'")
        for job_id in failed:  # An outage can outlast a job's retries, which is no defect.
            await load.call("POST", f"/jobs/{job_id}/redrive")
        await _wait_until_empty(lambda: sql.value(_ACTIVE_JOBS))
        unfinished, files = [], {}
        for job_id, keys in load.jobs.items():
            response = await load.call("GET", f"/jobs/{job_id}")
            job = response.json() if response else {}
            content = job.get("dataContent", [])
            if job.get("status") != "COMPLETED" or [each["indexKey"] for each in content] != keys:
                unfinished.append((job_id, job.get("status"), job.get("errorMessage")))
            files |= {each["s3Path"]: each["indexKey"] for each in content}
        read = self._deployment.bucket.read
        broken = [path for path, key in files.items() if await read(path) != expected_file(key)]
        self._expect(files, "no job was accepted")
        failed_requests = self._deployment.failed_s3_requests
        self._expect(failed_requests["parts"], "S3 never failed a part")
        self._expect_none("accepted jobs that did not complete", unfinished)
        self._expect_none("files that are not whole", broken)
        self.figures |= {
            "jobs": len(load.jobs),
            "re-driven": len(failed),
            "files": len(files),
            "failed S3 requests": dict(failed_requests),
            "expired leases": await sql.value("SELECT sum(expired_leases) FROM export_job_input"),
            "uploads left open": len(await self._deployment.bucket.open_uploads()),
        }

    async def _check_events(self) -> None:
        sql, load, topic = self._deployment.sql, self._load, self._deployment.topic

        async def unstored() -> set[str]:
            return load.events - set(await sql.column("SELECT transaction_id FROM transactions"))

        async def not_in_dlq() -> set[tuple[int, int]]:
            letters = await topic.dead_letters()
            in_dlq = {(each["original_partition"], each["original_offset"]) for each in letters}
            return load.bad_offsets - in_dlq

        self._expect(load.events and load.bad_offsets, "no event was acknowledged")
        self._expect_none(
            "acknowledged events that are not stored", await _wait_until_empty(unstored)
        )
        self._expect_none("bad events that are not in the DLQ", await _wait_until_empty(not_in_dlq))
        not_once = await sql.column(
            "SELECT transaction_id FROM transactions LEFT JOIN transaction_rule_matches"
            " USING (transaction_id) GROUP BY 1"
            " HAVING count(rule_id) <> 1 OR transaction_id ^@ 'bad'"
        )
        self._expect_none("events that are not stored once and whole", not_once)
        names = [letter["transaction_id"] or "" for letter in await topic.dead_letters()]
        self._expect_none("valid events in the DLQ", [n for n in names if not n.startswith("bad")])
        self.figures |= {"events": len(load.events), "dead letters": len(names)}

    async def _check_retention(self) -> None:
        """The checks before this one have shown that retention took nothing else."""
        sql, load = self._deployment.sql, self._load

        async def not_purged() -> set[str]:
            stored = await sql.column(
                "SELECT transaction_id FROM transactions UNION ALL SELECT job_key FROM export_job"
            )
            return (load.expired_events | load.expired_jobs).intersection(stored)

        self._expect(load.expired_events and load.expired_jobs, "nothing was old enough to purge")
        self._expect_none("old records that were not purged", await _wait_until_empty(not_purged))
        self.figures["purged events and jobs"] = len(load.expired_events), len(load.expired_jobs)

    async def _check_sums(self) -> None:
        """Charts are answered from sums, which crashes, repeats and purges must have left exact."""
        response = await self._load.call("POST", "/graphql", json={"query": _BREAKDOWNS})
        answered = (response.json()["data"] if response else None) or {}
        for name, scan in _SCANS.items():
            summed = {
                (group["key"], group["count"], Decimal(group["amounts"][0]["amount"]))
                for group in answered.get(name) or []
            }
            scanned = {tuple(row.values()) for row in await self._deployment.sql.rows(scan)}
            self._expect(scanned, f"there were no events to add up by {name}")
            self._expect_none(f"sums by {name} that differ from the events", summed ^ scanned)
        differing = await self._deployment.sql.column(_PERIODS_THAT_DIFFER)
        self._expect_none("periods whose sum differs from their events", differing)

    def _check_fetches(self) -> None:
        spent, quota = len(self._deployment.providers["CRO"].requests), self._deployment.quota
        counts = self._load.counts
        self._expect(spent <= quota, f"a quota of {quota} let {spent} calls through")
        self._expect(counts["quota refusals"], "the quota never ran out")
        self._expect(counts["fetches without the database"], "no fetch met the database's outage")
        self._expect_none("wrong answers", self._load.wrong_answers.items())
        self.figures["quota"] = f"{spent} of {quota}"

    def _check_resilience(self) -> None:
        counts = self._load.provider_counters.totals()
        self.figures |= counts
        for name in ("stale answers in the outage", "refusals by failure ratio"):
            counts[name] = self._load.counts[name]
        for name, count in counts.items():
            self._expect(count, f"there were no {name}")

    def _check_failovers(self) -> None:
        failovers = self._deployment.failovers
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

    async def _check_resources(self) -> None:
        async def grown() -> list[str]:
            now = await measure_resources(self._deployment)
            totals = [total_use(self._before), total_use(now)]
            self.figures["sockets, tasks and MB, before and after"] = totals
            return excess_growth(self._before, now)

        self._expect_none("resources that were not given back", await _wait_until_empty(grown))
        stuck = "SELECT query FROM pg_stat_activity WHERE xact_start < now() - interval '10 s'"
        self._expect_none("transactions left open", await self._deployment.sql.column(stuck))

    async def _check_processes(self) -> None:
        gateways = self._deployment.gateways
        await asyncio.gather(*(gateway.stop(signal.SIGTERM) for gateway in gateways))
        exits = [(gateway.name, code) for gateway in gateways for code in gateway.bad_exits]
        self._expect_none("processes that ended badly", exits)
        lines = [line for gateway in gateways for line in gateway.log_records()]
        ours = (line for line in lines if line["event"] != "library" and "exception" in line)
        tracebacks = Counter(line["exception"][-300:] for line in ours)
        self._expect_none("unexpected exceptions", tracebacks)
        migrations = sum(line["event"] == "database.migrated" for line in lines)
        self._expect(migrations == 1, f"starting together, {migrations} processes migrated")


async def _wait_until_empty(find: Callable[[], Awaitable[T]]) -> T:
    """Repeat `find` until it finds nothing or time runs out, and return its last result."""
    deadline = monotonic() + _PATIENCE_SECONDS
    while (found := await find()) and monotonic() < deadline:
        await asyncio.sleep(1)
    return found
