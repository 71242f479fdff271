"""A server in a child process, for as long as a `with` block lasts."""

import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from domain.errors import SetupError

_START_SECONDS = 120


def free_ports(count: int) -> list[int]:
    """Find loopback ports that are free now. They are held together, so they all differ."""
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


@contextmanager
def running_server(
    command: Sequence[str],
    port: int,
    log: Path,
    environment: Mapping[str, str] | None = None,
    stop_seconds: float = 30,
) -> Iterator[subprocess.Popen[bytes]]:
    """Enter once the server accepts connections on `port`. On leaving, stop it.

    It is killed if it has not stopped after `stop_seconds`.
    """
    with log.open("ab") as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=log.parent,
            env=environment,
            process_group=0,  # Ctrl-C must reach the gateway first, which still needs the server
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _accepts(port):
            if process.poll() is not None or time.monotonic() > deadline:
                last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise SetupError(f"{Path(command[0]).name} did not start: {last_line}")
            time.sleep(0.05)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(stop_seconds)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
