"""the time to refuse input past each limit, with the gateway's memory capped at 1 GB"""

import resource

import httpx

from bench.load import HEADERS
from bench.rig import Rig, peak_memory
from tests.support.oversized import PAST_A_LIMIT

MEMORY_CAP = 1_000_000_000


def run() -> None:
    with Rig() as rig:
        gateway = rig.gateway()
        resource.prlimit(gateway.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        with httpx.Client(base_url=gateway.url, headers=HEADERS, trust_env=False) as client:
            for name, (setting, path, make_body) in PAST_A_LIMIT.items():
                body = make_body()
                with peak_memory(gateway.process) as growth:
                    response = client.post(path, content=body)
                assert setting in response.text, response.text
                milliseconds = response.elapsed.total_seconds() * 1000
                print(f"{name}: {milliseconds:.0f} ms, {growth.megabytes:.0f} MB ({setting})")
