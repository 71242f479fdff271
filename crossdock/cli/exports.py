"""`crossdock index load` and `crossdock jobs submit`."""

import asyncio
import json
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.tables import read_table
from crossdock.cli.display import naming_file_in_errors, progress_bar, show_skipped
from crossdock.cli.gateway import configure
from crossdock.cli.options import DEFAULT_URL, Config, Decimal, Key, Url
from crossdock.cli.remote import GatewayClient, QueryRefused, Unreachable, gateway_at
from domain.errors import SetupError
from domain.exports.constituents import COLUMNS, load_index
from domain.exports.models import InputKey, JobStatus
from domain.exports.validation import MAX_KEY_LENGTH, calendar_date
from domain.formats.json import decode_json, encode_json
from domain.formats.tables import Column, Kind, ReadReport
from domain.formats.text import identifier

_REQUEST_COLUMNS = (
    Column("indexKey", required=True, max_length=MAX_KEY_LENGTH),
    Column("effectiveDate", Kind.DATE, required=True),
    Column("asofindicator", required=True, max_length=MAX_KEY_LENGTH),
)
_PROGRESS_QUERY = "query($id: ID!) { exportJob(id: $id) { status done total } }"
_POLL_SECONDS = 0.25
# `--wait` keeps asking for this long without an answer, so that it outlasts a restart.
_MAX_OUTAGE_SECONDS = 60


def load(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx with a symbol or ticker column.")],
    key: Annotated[str, typer.Option(help="The index, such as SPX.")],
    date: Annotated[int, typer.Option(help="The effective date, as yyyyMMdd.")],
    asof: Annotated[str, typer.Option(help="The as-of indicator, such as CLS.")] = "CLS",
    decimal: Decimal = None,
    config: Config = None,
) -> None:
    """Store an index's constituents for export, in place of any for the same key and date."""
    from crossdock.database import with_database
    from persistence.database import Database
    from persistence.exports.constituents import PostgresConstituentStore

    async def store(url: str, rows: Iterable[tuple[Any, ...]]) -> None:
        async with Database(url) as database:
            await load_index(PostgresConstituentStore(database), target, rows)

    target = InputKey(
        identifier(key, "--key", MAX_KEY_LENGTH),
        calendar_date(date, "--date"),
        identifier(asof, "--asof", MAX_KEY_LENGTH),
    )
    report = ReadReport()
    with (
        naming_file_in_errors(file),
        with_database(configure(config)) as settings,
        progress_bar() as bar,
    ):
        rows = bar.track(read_table(file, COLUMNS, report, decimal), description=file.name)
        asyncio.run(store(settings.database_url, rows))
    show_skipped(file, report)
    print(f"Loaded {report.rows} rows as {key} {date} {asof}.")


def submit(
    file: Annotated[Path, typer.Argument(help="The request as JSON, or as a table of inputs.")],
    wait: Annotated[bool, typer.Option("--wait", help="Follow the job; list its files.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Start an export job, and print its id."""
    with naming_file_in_errors(file):
        request = read_request(file)
    with gateway_at(url, key) as gateway:
        job_id = gateway.request("POST", "/jobs", content=encode_json(request))["jobId"]
        print(job_id, flush=True)
        if not wait:
            return
        # Fail now if the key may not read jobs. The wait would take that for an outage.
        gateway.request("GET", f"/jobs/{job_id}")
        _wait_with_progress(gateway, job_id)
        job = gateway.request("GET", f"/jobs/{job_id}")
    if job["status"] != JobStatus.COMPLETED:
        raise SetupError(f"{job_id} is {job['status']}. {job['errorMessage'] or ''}".strip())
    for finished in job["dataContent"]:
        print(finished["s3Path"])


def read_request(file: Path) -> dict[str, Any]:
    """The body for `POST /jobs`, from a JSON request, a JSON list of inputs, or a table."""
    raw = file.read_bytes()
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    if file.suffix.lower() == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', text):
        is_utf16 = json.detect_encoding(raw).startswith("utf-16")
        sent = decode_json(text.encode() if is_utf16 else raw, "The file")
        return sent if isinstance(sent, dict) else {"inputs": sent}
    report = ReadReport()
    inputs = [
        {"indexKey": key, "effectiveDate": int(f"{day:%Y%m%d}"), "asofindicator": indicator}
        for _, key, day, indicator in read_table(file, _REQUEST_COLUMNS, report)
    ]
    show_skipped(file, report)
    return {"inputs": inputs}


def _wait_with_progress(gateway: GatewayClient, job_id: str) -> None:
    with progress_bar() as bar:
        task = bar.add_task(job_id, total=None)
        last_answer_at = time.monotonic()
        while True:
            try:
                job = gateway.graphql(_PROGRESS_QUERY, id=job_id)["exportJob"]
            except (Unreachable, QueryRefused):  # The gateway is down, or its database is.
                if time.monotonic() - last_answer_at > _MAX_OUTAGE_SECONDS:
                    raise
            else:
                last_answer_at = time.monotonic()
                bar.update(task, completed=job["done"], total=job["total"])
                if JobStatus(job["status"]).is_final:
                    return
            time.sleep(_POLL_SECONDS)
