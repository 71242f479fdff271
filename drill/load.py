"""Mixed, bounded load, and the record of what the product acknowledged."""

import asyncio
import random
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from itertools import count
from typing import Any, Self

import httpx
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from adapters.decisions.connect import started
from crossdock.cli.demo.powerfill import publish_sample
from drill.site import Site
from tests.support.decisions import encoded, event
from tests.support.exports import request

_IN_FLIGHT = 60  # of each kind
_EVENTS_A_SEND = 20
_FETCH = {"accountId": 1, "sources": ["CDS", "CRO", "EXPERIMENT"], "experimentId": "e"}


class Load(AsyncExitStack):
    def __init__(self, site: Site, seed: int) -> None:
        super().__init__()
        self._site = site
        self._draw = random.Random(seed)
        self._numbers = count()
        self.jobs: dict[str, list[str]] = {}  # the inputs' keys, by accepted job
        self.events: set[str] = set()  # valid, and acknowledged by Kafka or over HTTP
        self.bad_places: set[tuple[int, int]] = set()
        self.counts: Counter[str] = Counter()
        self.wrong: Counter[str] = Counter()

    async def __aenter__(self) -> Self:
        site = self._site
        producer = AIOKafkaProducer(acks="all", request_timeout_ms=5000, **site.topic.options)
        self._producer = await self.enter_async_context(started(producer))
        self._run = await asyncio.to_thread(publish_sample, site.members[0].url, site.folder, 300)
        return self

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async def keep_up(act: Callable[[], Awaitable[None]], a_second: float) -> None:
            in_flight: set[asyncio.Task[None]] = set()
            while not stop.is_set():
                if len(in_flight) < _IN_FLIGHT:
                    in_flight.add(task := group.create_task(act()))
                    task.add_done_callback(in_flight.discard)
                await asyncio.sleep(1 / a_second)

        stop = asyncio.Event()
        rates = {self._fetch: 20, self._produce: 10, self._post: 5, self._read: 2, self._submit: 1}
        async with asyncio.TaskGroup() as group:
            for act, a_second in rates.items():
                group.create_task(keep_up(act, a_second))
            yield
            stop.set()

    async def call(self, method: str, path: str, **options: Any) -> httpx.Response | None:
        """Through a process that is up, as a load balancer would. None if a fault met the call."""
        up = [member for member in self._site.members if member.role == "api" and member.up]
        member = self._draw.choice(up)
        disturbances, response = member.disturbances, None
        with suppress(httpx.TransportError):
            response = await self._site.client.request(method, member.url + path, **options)
        if response is None and disturbances == member.disturbances:
            self.wrong[f"no answer to {method} {path}"] += 1
        if response is not None:
            response.extensions["disturbed"] = disturbances != member.disturbances
            outage = response.status_code == 503 or "DATABASE_ERROR" in response.text
            if response.is_error and not outage:
                self.wrong[f"{response.status_code} from {method} {path}"] += 1
        return response

    async def _fetch(self) -> None:
        was_down = self._site.database_down
        response = await self.call("POST", "/v1/fetch", json=_FETCH, headers={"ce-id": "drill"})
        if response is None or response.extensions["disturbed"]:
            return
        without_database = was_down and self._site.database_down
        self.counts["fetches"] += 1
        self.counts["fetches without the database"] += without_database
        results = response.json().get("results", {})
        for source in ("CDS", "EXPERIMENT") if without_database else ("CDS",):
            if failure := results.get(source, {"failure": response.text})["failure"]:
                self.wrong[f"a fetch failed: {failure}"] += 1
        self.counts["quota refusals"] += "quota is spent" in response.text

    async def _submit(self) -> None:
        number = next(self._numbers)
        keys = [f"NEW{number}_{n}" for n in range(3)] + [f"OLD{self._draw.randrange(20)}"]
        keys += [f"BIG{number}"] * (self._draw.random() < 0.15)
        response = await self.call("POST", "/jobs", json=request(*keys))
        if response is not None and response.is_success:
            self.jobs[response.json()["jobId"]] = keys

    async def _post(self) -> None:
        name = f"posted-{next(self._numbers)}"
        response = await self.call("POST", "/v1/decision-events", content=encoded(event(name)))
        if response is not None and response.is_success:
            self.events.add(name)

    async def _produce(self) -> None:
        await asyncio.gather(*(self._produce_one() for _ in range(_EVENTS_A_SEND)))

    async def _produce_one(self) -> None:
        luck, topic = self._draw.random(), self._site.topic
        is_bad, copies = luck < 0.01, 2 if luck > 0.95 else 1
        name = f"{'bad' if is_bad else 'good'}-{next(self._numbers)}"
        body = encoded(event(name, decision="MAYBE") if is_bad else event(name))
        with suppress(KafkaError, TimeoutError):
            for _ in range(copies):
                async with asyncio.timeout(20):
                    sent = await self._producer.send(topic.name, body, name.encode())
                    stored = await asyncio.shield(sent)
                if is_bad:
                    self.bad_places.add((stored.partition, stored.offset))
                else:
                    self.events.add(name)

    async def _read(self) -> None:
        response = await self.call("GET", f"/api/powerfill/runs/{self._run}/guide?limit=100")
        if response is not None and response.is_success:
            self.counts["report pages"] += 1
            if len(response.json()["rows"]) != 100:
                self.wrong["a report page was short"] += 1
