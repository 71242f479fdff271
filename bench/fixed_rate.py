"""GraphQL load at a fixed rate, which checks every answer."""

import httpx

from bench.load import HEADERS
from bench.peers.start import HERE
from bench.testbed import Testbed


class FixedRateLoad:
    """Sends each request when it is due, whether or not the earlier ones have been answered.

    wrk waits for an answer before it sends again, so it sends least while a server is slowest and
    understates the tail. Here a latency runs from when the request was due.
    """

    def __init__(self, testbed: Testbed, per_second: int) -> None:
        self._per_second = per_second
        self._generator_url = testbed.start_peer("node", HERE / "fixed_rate.mjs", "{port}")

    async def apply(self, url: str, body: object, expected: object, seconds: int) -> list[float]:
        """Return each request's latency in ms. `expected` has its keys in the query's order."""
        plan = {
            "port": httpx.URL(url).port,
            "headers": HEADERS,
            "body": body,
            "expected": expected,
            "perSecond": self._per_second,
            "seconds": seconds,
        }
        # The generator speaks plain HTTP, and loading certificates would put a gap in the load.
        async with httpx.AsyncClient(timeout=seconds + 60, trust_env=False, verify=False) as client:
            response = await client.post(self._generator_url, json=plan)
        result = response.raise_for_status().json()
        wrong = result["wrong"]
        assert not wrong, f"{len(wrong)} wrong answers from {url}, such as {wrong[0]}"
        return result["latenciesMs"]
