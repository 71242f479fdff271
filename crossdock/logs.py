"""JSON log lines, written in batches by a thread so that no request waits for a pipe."""

import atexit
import functools
import logging
import os
import re
import select
import stat
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict

from domain.formats.card_numbers import redact

_FLUSH_SECONDS = 0.05
_REPEAT_SECONDS = 5
_FILE_CHUNK_BYTES = 1024 * 1024
# If whoever reads the log stalls, the oldest lines past this number are dropped.
_MAX_WAITING_LINES = 100_000
_URL = re.compile(r"\b([a-z][a-z0-9+]{1,20}://)[^\s'\"]+")
_now = functools.partial(datetime.now, UTC)
_encode = msgspec.json.Encoder(enc_hook=str).encode


class BatchedLines:
    """Collects lines from any thread, and writes them to a file descriptor 20 times a second."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lines: deque[bytes] = deque(maxlen=_MAX_WAITING_LINES)
        self._writing = threading.Lock()
        # Workers share one pipe, which keeps a write whole only up to PIPE_BUF.
        is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._chunk_bytes = _FILE_CHUNK_BYTES if is_file else select.PIPE_BUF
        self.append = self._lines.append
        threading.Thread(target=self._run, name="logs", daemon=True).start()
        atexit.register(self.flush)

    def flush(self) -> None:
        with self._writing, suppress(OSError):  # Nobody is reading any more.
            lines = [self._lines.popleft() for _ in range(len(self._lines))]
            text, start = b"\n".join([*lines, b""]), 0
            while start < len(text):
                # A write ends at a line's end, and a line longer than a chunk goes out whole.
                end = text.rfind(b"\n", start, start + self._chunk_bytes) + 1
                end = end or text.index(b"\n", start) + 1
                start += os.write(self._descriptor, text[start:end])

    def _run(self) -> None:
        while True:
            time.sleep(_FLUSH_SECONDS)
            self.flush()


class _Sink:
    """The logger that structlog hands rendered lines to, whatever their level."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self.debug = self.info = self.warning = self.error = self.exception = write


class _LibraryHandler(logging.Handler):
    """Gives the libraries' records the same form as ours, and keeps an outage from flooding."""

    def __init__(self) -> None:
        super().__init__()
        # When each place in a library's code last logged, so that its repeats can be dropped.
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
    lines = _batched_lines(sys.stderr.fileno())
    send_logs_to(lines.append, level)
    return lines.flush


_batched_lines = functools.cache(BatchedLines)


def log_unless_configured() -> None:
    """Inside another program, log to standard error unless it has set structlog up itself."""

    def write(line: bytes) -> None:
        if sys.__stderr__:  # Celery replaces `sys.stderr` with a logger that adds a prefix.
            os.write(sys.__stderr__.fileno(), line + b"\n")

    if not structlog.is_configured():
        write_json_lines(write, "info")


def send_logs_to(write: Callable[[bytes], object], level: str) -> None:
    write_json_lines(write, level)
    # Below WARNING, the libraries log addresses, frames and bodies.
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryHandler()], force=True)


def write_json_lines(write: Callable[[bytes], object], level: str) -> None:
    """Our own lines only, for a process whose `logging` belongs to another program."""
    sink = _Sink(write)
    structlog.configure(
        processors=[_render],
        wrapper_class=_logger_class(level, write),
        logger_factory=lambda *_: sink,
        cache_logger_on_first_use=True,
    )


def _logger_class(level: str, write: Callable[[bytes], object]) -> Any:
    """A fetch logs five lines, so `info` skips structlog's processor chain, which costs more."""
    filtering = structlog.make_filtering_bound_logger(level)

    def info(logger: Any, event: str, **fields: Any) -> None:
        context = structlog.get_context(logger)
        write(_finish({"timestamp": _now(), "level": "info", **context, **fields, "event": event}))

    return type("Logger", (filtering,), {"info": info} if level in ("debug", "info") else {})


def _without_secrets(text: str) -> str:
    """An exception from a library or a team's own code often quotes the URL that it was using."""
    return redact(_URL.sub(r"\1…", text))


def _render(logger: object, level: str, event: EventDict) -> bytes:
    return _finish({"timestamp": _now(), "level": level, **event})


def _finish(line: dict[str, Any]) -> bytes:
    if "request_id" in line:
        line["request-id"] = line.pop("request_id")
    if cause := line.pop("exc_info", None):
        error = cause if isinstance(cause, BaseException) else sys.exception()
        line["exception"] = _without_secrets("".join(traceback.format_exception(error)))
    try:
        return _encode(line)
    except UnicodeEncodeError:
        return _encode({key: ascii(value)[1:-1] for key, value in line.items()})
