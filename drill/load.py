"""Mixed, bounded load, and the record of what the product acknowledged."""

import asyncio
import random
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any, Self

import httpx
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from adapters.decisions.connect import started
from crossdock.cli.demo.powerfill import publish_sample
from drill.deployment import RETENTION_DAYS, STALE_SECONDS, TTL_SECONDS, Deployment
from drill.faults import DATABASE_ERRORS
from drill.metrics import ProviderCounters
from drill.providers import OWNER_FIELDS, owner
from harness.samples import encoded, event, export_request

_MAX_IN_FLIGHT = 60  # Each kind of request has this limit.
_EVENTS_A_SEND = 20
_TENANTS = ("acme", "globex", "initech")
_POPULAR_ACCOUNTS = (1, 2)


class Load(AsyncExitStack):
    """Uses the deployment as its callers would, and records what the audit must find later."""

    def __init__(self, deployment: Deployment, seed: int) -> None:
        super().__init__()
        self._deployment = deployment
        self._rng = random.Random(seed)
        self._numbers = count()
        # This maps each accepted job's id to the keys of its inputs.
        self.jobs: dict[str, list[str]] = {}
        # These are the ids of the valid events that Kafka or a gateway acknowledged.
        self.events: set[str] = set()
        # These acknowledged events and these jobs are old enough for retention to take them.
        self.expired_events: set[str] = set()
        self.expired_jobs: set[str] = set()
        # These are the partition and offset of each invalid event that Kafka acknowledged.
        self.bad_offsets: set[tuple[int, int]] = set()
        self.counts: Counter[str] = Counter()
        # This counts the failures that no fault excuses, by their description.
        self.wrong_answers: Counter[str] = Counter()
        self.provider_counters = ProviderCounters(deployment)

    async def __aenter__(self) -> Self:
        deployment = self._deployment
        producer = AIOKafkaProducer(acks="all", request_timeout_ms=5000, **deployment.topic.options)
        self._producer = await self.enter_async_context(started(producer))
        self._run_id = await asyncio.to_thread(
            publish_sample, deployment.gateways[0].url, deployment.folder, 300
        )
        return self

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Send load during the block. Leaving it waits for the requests that are in flight."""

        async def repeat(action: Callable[[], Awaitable[None]], per_second: float) -> None:
            in_flight: set[asyncio.Task[None]] = set()
            while not stop.is_set():
                if len(in_flight) < _MAX_IN_FLIGHT:
                    task = group.create_task(action())
                    in_flight.add(task)
                    task.add_done_callback(in_flight.discard)
                await asyncio.sleep(1 / per_second)

        stop = asyncio.Event()
        rates = {
            self._fetch_popular_account: 8,
            self._fetch_new_account: 8,
            self._fetch_in_a_burst: 0.5,
            self.provider_counters.read: 1,
            self._send_kafka_events: 10,
            self._post_event: 5,
            self._read_report: 2,
            self._submit_job: 1,
            self._post_expired_event: 2,
            self._make_expired_job: 0.2,
        }
        async with asyncio.TaskGroup() as group:
            for action, per_second in rates.items():
                group.create_task(repeat(action, per_second))
            yield
            stop.set()

    async def call(self, method: str, path: str, **options: Any) -> httpx.Response | None:
        """Send a request to an `api` gateway that is up, as a load balancer would.

        Return None if no answer came. The response's `signalled` extension says whether a fault
        hit that gateway during the request.
        """
        up = [each for each in self._deployment.gateways if each.role == "api" and each.up]
        gateway = self._rng.choice(up)
        signals_before = gateway.signals_sent
        try:
            response = await self._deployment.client.request(method, gateway.url + path, **options)
        except httpx.TransportError:
            if gateway.signals_sent == signals_before:
                self.wrong_answers[f"no answer to {method} {path}"] += 1
            return None
        response.extensions["signalled"] = gateway.signals_sent != signals_before
        reports_an_outage = response.status_code == 503 or "DATABASE_ERROR" in response.text
        if response.is_error and not reports_an_outage:
            self.wrong_answers[f"{response.status_code} from {method} {path}"] += 1
        return response

    async def _fetch_popular_account(self) -> None:
        await self._fetch(self._rng.choice(_TENANTS), self._rng.choice(_POPULAR_ACCOUNTS))

    async def _fetch_new_account(self) -> None:
        """The cache cannot answer for this account, so it cannot hide a failure either."""
        await self._fetch(self._rng.choice(_TENANTS), self._new_account())

    async def _fetch_in_a_burst(self) -> None:
        """Every tenant asks three times at once, so that some must share a call and some not."""
        account = self._new_account()
        await asyncio.gather(*(self._fetch(tenant, account) for tenant in _TENANTS * 3))

    def _new_account(self) -> int:
        return max(_POPULAR_ACCOUNTS) + 1 + next(self._numbers)

    async def _fetch(self, tenant: str, account: int) -> None:
        was_down = self._deployment.database_down
        body = {"accountId": account, "sources": list(OWNER_FIELDS), "experimentId": "e"}
        headers = {"X-Tenant-Id": tenant, "ce-id": tenant}
        response = await self.call("POST", "/v1/fetch", json=body, headers=headers)
        if response is None or response.extensions["signalled"]:
            return
        without_database = was_down and self._deployment.database_down
        self.counts["fetches"] += 1
        self.counts["fetches without the database"] += without_database
        results = response.json().get("results", {})
        # EXPERIMENT's quota is set to `allow`, so it must keep working while the database is down.
        must_succeed = ("CDS", "EXPERIMENT") if without_database else ("CDS",)
        for source in must_succeed:
            failure = results[source]["failure"] if source in results else response.text
            if failure:
                self.wrong_answers[f"a fetch failed: {failure}"] += 1
        self.counts["quota refusals"] += "quota is spent" in response.text
        for source, result in results.items():
            self._check_result(source, result, owner(tenant, account))

    def _check_result(self, source: str, result: dict[str, Any], expected_owner: str) -> None:
        value, age = result["value"], result.get("ageSeconds", 0)
        if value is not None and value != {OWNER_FIELDS[source]: expected_owner}:
            self.wrong_answers[f"{source} gave {value} for {expected_owner}"] += 1
        if age > TTL_SECONDS + STALE_SECONDS:
            self.wrong_answers[f"{source} gave an answer that was too old"] += 1
        if source == "LOYALTY":  # It has no quota, so these come only from its outage.
            self.counts["stale answers in the outage"] += age > TTL_SECONDS
            self.counts["refusals by failure ratio"] += "breaker is open" in str(result["failure"])

    async def _submit_job(self) -> None:
        number = next(self._numbers)
        keys = [f"NEW{number}_{n}" for n in range(3)] + [f"OLD{self._rng.randrange(20)}"]
        if self._rng.random() < 0.15:
            keys.append(f"BIG{number}")
        response = await self.call("POST", "/jobs", json=export_request(*keys))
        if response is not None and response.is_success:
            self.jobs[response.json()["jobId"]] = keys

    async def _post_event(self) -> None:
        name = f"posted-{next(self._numbers)}"
        response = await self.call("POST", "/v1/decision-events", content=_event_now(name))
        if response is not None and response.is_success:
            self.events.add(name)

    async def _post_expired_event(self) -> None:
        name = f"expired-{next(self._numbers)}"
        body = encoded(event(name, occurred_at=_expired_time()))
        response = await self.call("POST", "/v1/decision-events", content=body)
        if response is not None and response.is_success:
            self.expired_events.add(name)

    async def _make_expired_job(self) -> None:
        """Cancel a new job, and then move its end into the past."""
        response = await self.call("POST", "/jobs", json=export_request("OLD0"))
        if response is None or not response.is_success:
            return
        job_id = response.json()["jobId"]
        age = """UPDATE export_job SET status = 'CANCELLED', completed_at = $2 WHERE job_key = $1"""
        with suppress(*DATABASE_ERRORS):
            await self._deployment.sql.rows(age, job_id, _expired_time())
            self.expired_jobs.add(job_id)

    async def _send_kafka_events(self) -> None:
        await asyncio.gather(*(self._send_kafka_event() for _ in range(_EVENTS_A_SEND)))

    async def _send_kafka_event(self) -> None:
        topic = self._deployment.topic
        chance = self._rng.random()
        is_bad = chance < 0.01
        copies = 2 if chance > 0.95 else 1
        name = f"{'bad' if is_bad else 'good'}-{next(self._numbers)}"
        body = _event_now(name, decision="MAYBE") if is_bad else _event_now(name)
        with suppress(KafkaError, TimeoutError):
            for _ in range(copies):
                async with asyncio.timeout(20):
                    sent = await self._producer.send(topic.name, body, name.encode())
                    stored = await asyncio.shield(sent)
                if is_bad:
                    self.bad_offsets.add((stored.partition, stored.offset))
                else:
                    self.events.add(name)

    async def _read_report(self) -> None:
        response = await self.call("GET", f"/api/powerfill/runs/{self._run_id}/guide?limit=100")
        if response is not None and response.is_success:
            self.counts["report pages"] += 1
            if len(response.json()["rows"]) != 100:
                self.wrong_answers["a report page was short"] += 1


def _event_now(name: str, **changes: Any) -> bytes | None:
    now = datetime.now(UTC)
    return encoded(event(name, occurred_at=now, produced_at=now, **changes))


def _expired_time() -> datetime:
    return datetime.now(UTC) - timedelta(days=RETENTION_DAYS, hours=1)
