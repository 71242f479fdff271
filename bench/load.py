"""HTTP load from wrk, which checks every answer."""

import json
import subprocess
from pathlib import Path
from typing import NamedTuple

import httpx

HEADERS = {"Content-Type": "application/json", "ce-id": "bench"}


class Load(NamedTuple):
    per_second: float
    median_ms: float
    p99_ms: float


def ask(url: str, body: object) -> httpx.Response:
    return httpx.post(url, json=body, headers=HEADERS, timeout=60, trust_env=False)


def load(url: str, body: object, connections: int, seconds: int) -> Load:
    """Every answer must be as long as a first one, which the caller checks with `ask`."""
    length = len(ask(url, body).raise_for_status().content)
    script = Path(__file__).with_name("load.lua")
    options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "30s", "-s", script]
    command = ["wrk", *options, url, "--", json.dumps(body), str(length)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    wrong, *figures = map(float, output.splitlines()[-1].split())
    assert wrong == 0, f"{wrong:.0f} wrong answers from {url}"
    return Load(*figures)


def rate(url: str, body: object, connections: int) -> float:
    load(url, body, connections, 2)  # for connections to open, and JIT compilers to warm up
    return load(url, body, connections, 5).per_second
