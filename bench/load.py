"""HTTP load from wrk, which checks every answer."""

import asyncio
import json
import subprocess
from pathlib import Path
from typing import NamedTuple

import httpx

from bench.measure import Size

HEADERS = {"Content-Type": "application/json", "ce-id": "bench"}
_SCRIPT = Path(__file__).with_name("load.lua")


class LoadResult(NamedTuple):
    """The rate and the latencies of one run of wrk."""

    per_second: float
    median_ms: float
    p99_ms: float


class SkewedAccounts(NamedTuple):
    """Accounts from 1 to `total`, drawn by Zipf's law: n comes 1/n as often as the first."""

    total: int
    seed: int


def post(url: str, body: object) -> httpx.Response:
    return httpx.post(url, json=body, headers=HEADERS, timeout=60, trust_env=False)


async def apply_load(
    url: str, body: object, connections: int, seconds: int, accounts: SkewedAccounts | None = None
) -> LoadResult:
    """Every answer must be as long as a first one, whose content the caller checks with `post`.

    With `accounts`, each request has one of them as the body's variable `id`.
    """
    length = len(post(url, body).raise_for_status().content)
    options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "30s", "-s", _SCRIPT]
    command = ["wrk", *options, url, "--", json.dumps(body), str(length), *map(str, accounts or ())]
    output = await asyncio.to_thread(subprocess.check_output, command, text=True)
    wrong, *figures = map(float, output.splitlines()[-1].split())
    assert wrong == 0, f"{wrong:.0f} wrong answers from {url}"
    return LoadResult(*figures)


async def warm_up(url: str, body: object, connections: int, size: Size) -> None:
    """Let the server open its connections, fill its caches and run its JIT compiler."""
    await apply_load(url, body, connections, size.of(2))


async def rate_when_warm(url: str, body: object, connections: int, size: Size) -> float:
    await warm_up(url, body, connections, size)
    return (await apply_load(url, body, connections, size.of(5))).per_second
