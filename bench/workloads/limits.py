"""The time to refuse input past each limit, with the gateway's memory capped at 1 GB."""

import resource
from statistics import median

from bench.load import HEADERS
from bench.measure import Figure, Round, Size, peak_memory
from bench.testbed import Gateway, Testbed, open_testbed
from harness.oversized import PAST_A_LIMIT

MEMORY_CAP = 1_000_000_000


async def start_capped_gateway(testbed: Testbed) -> Gateway:
    gateway = await testbed.start_gateway()
    resource.prlimit(gateway.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    return gateway


def refusal_ms(gateway: Gateway, setting: str, path: str, body: bytes) -> float:
    """Time a request, whose answer must name the setting that refused it."""
    response = gateway.client.post(path, content=body, headers=HEADERS)
    assert setting in response.text, response.text
    return response.elapsed.total_seconds() * 1000


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        gateway = await start_capped_gateway(testbed)
        for name, (setting, path, make_body) in PAST_A_LIMIT.items():
            body = make_body()
            with peak_memory(gateway.process) as growth:
                milliseconds = refusal_ms(gateway, setting, path, body)
            print(f"{name}: {milliseconds:.0f} ms, {growth.megabytes:.0f} MB ({setting})")


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    """The refusals are added up, because most are too quick to compare one by one."""
    gateway = await start_capped_gateway(testbed)

    async def measure() -> list[Figure]:
        total = 0.0
        for setting, path, make_body in PAST_A_LIMIT.values():
            body = make_body()
            total += median(refusal_ms(gateway, setting, path, body) for _ in range(size.of(3)))
        return [Figure(f"All {len(PAST_A_LIMIT)} refusals", total, "ms")]

    return measure
