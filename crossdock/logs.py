"""JSON log lines, written in batches by a thread so that no request waits for a pipe."""

import atexit
import logging
import os
import select
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict

from domain.pan import redact

_FLUSH_SECONDS = 0.05
_REPEAT_SECONDS = 5
_MAX_WAITING_LINES = 100_000  # if the reader stalls, the oldest go
_encode = msgspec.json.Encoder(enc_hook=str).encode


class BatchedLines:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lines: deque[bytes] = deque(maxlen=_MAX_WAITING_LINES)
        self._writing = threading.Lock()
        self.append = self._lines.append
        threading.Thread(target=self._run, name="logs", daemon=True).start()
        atexit.register(self.flush)

    def flush(self) -> None:
        # Workers share one pipe, which keeps a write whole only up to PIPE_BUF.
        with self._writing:
            chunk = bytearray()
            while self._lines:
                line = self._lines.popleft()
                if len(chunk) + len(line) >= select.PIPE_BUF:
                    self._write(chunk)
                chunk += line + b"\n"
            self._write(chunk)

    def _write(self, chunk: bytearray) -> None:
        try:
            while chunk:
                del chunk[: os.write(self._descriptor, chunk)]
        except OSError:
            chunk.clear()  # nobody is reading any more

    def _run(self) -> None:
        while True:
            time.sleep(_FLUSH_SECONDS)
            self.flush()


class _Sink:
    def __init__(self, write: Callable[[bytes], object]) -> None:
        self.debug = self.info = self.warning = self.error = self.exception = write


class _LibraryHandler(logging.Handler):
    """Gives the libraries' records the same form as ours, and keeps an outage from flooding."""

    def __init__(self) -> None:
        super().__init__()
        self._last_said: dict[tuple[str, int], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        place = (record.pathname, record.lineno)
        if record.created - self._last_said.get(place, 0) < _REPEAT_SECONDS:
            return
        self._last_said[place] = record.created
        cause = record.exc_info[1] if record.exc_info else None
        level = min(record.levelno // 10 * 10, logging.ERROR)
        structlog.get_logger().log(
            level,
            "library",
            logger=record.name,
            message=redact(record.getMessage()),
            exc_info=cause,
        )


def configure_logging(level: str) -> Callable[[], None]:
    """Log to standard error. Return what flushes the lines that are still waiting."""
    lines = BatchedLines(sys.stderr.fileno())
    send_logs_to(lines.append, level)
    return lines.flush


def send_logs_to(write: Callable[[bytes], object], level: str) -> None:
    write_json_lines(write, level)
    # Below WARNING, the libraries log addresses, frames and bodies.
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryHandler()], force=True)


def write_json_lines(write: Callable[[bytes], object], level: str) -> None:
    """Our own lines only, for a process whose `logging` belongs to another program."""
    sink = _Sink(write)
    structlog.configure(
        processors=[_render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: sink,
        cache_logger_on_first_use=True,
    )


def _render(logger: object, level: str, event: EventDict) -> bytes:
    line: dict[str, Any] = {"timestamp": datetime.now(UTC), "level": level, **event}
    if "request_id" in line:
        line["request-id"] = line.pop("request_id")
    if cause := line.pop("exc_info", None):
        error = cause if isinstance(cause, BaseException) else sys.exception()
        line["exception"] = redact("".join(traceback.format_exception(error)))
    try:
        return _encode(line)
    except UnicodeEncodeError:
        return _encode({key: ascii(value)[1:-1] for key, value in line.items()})
