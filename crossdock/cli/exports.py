"""`crossdock jobs submit`."""

import json
import re
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.tables import read_rows
from crossdock.cli import options as flags
from crossdock.cli.display import (
    naming_file_in_errors,
    progress_bar,
    show_dry_run,
    show_how_it_was_read,
)
from crossdock.cli.layouts import options_from_flags
from crossdock.cli.options import DEFAULT_URL, Key, Url
from crossdock.cli.remote import GatewayClient, QueryRefused, Unreachable, gateway_at
from domain.errors import InvalidInput, SetupError
from domain.exports.models import JobStatus
from domain.exports.validation import MAX_KEY_LENGTH
from domain.formats.json import decode_json, encode_json
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column, Kind, ReadReport, WantedTable

_REQUEST_COLUMNS = (
    Column("indexKey", required=True, max_length=MAX_KEY_LENGTH),
    Column("effectiveDate", Kind.DATE, required=True),
    Column("asofindicator", required=True, max_length=MAX_KEY_LENGTH),
)
_REQUEST_TABLE = WantedTable(_REQUEST_COLUMNS, sheet_names=("inputs",))
_PROGRESS_QUERY = "query($id: ID!) { exportJob(id: $id) { status done total } }"
_POLL_SECONDS = 0.25
# `--wait` keeps asking for this long without an answer, so that it outlasts a restart.
_MAX_OUTAGE_SECONDS = 60


def submit(
    file: Annotated[Path, typer.Argument(help="The request as JSON, or as a table of inputs.")],
    wait: Annotated[bool, typer.Option("--wait", help="Follow the job; list its files.")] = False,
    column: flags.Columns = None,
    sheet: flags.Sheet = None,
    dates: flags.Dates = None,
    encoding: flags.Encoding = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    layout: flags.Layout = None,
    dry_run: flags.DryRun = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Start an export job, and print its id."""
    options = options_from_flags(
        layout,
        column,
        sheet=sheet,
        dates=dates,
        encoding=encoding,
        headerRow=header_row,
        lastRow=last_row,
    )
    with naming_file_in_errors(file):
        if dry_run:
            _show_request(file, options)
            return
        request = read_request(file, options)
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


def read_request(file: Path, options: ReadOptions) -> dict[str, Any]:
    """The body for `POST /jobs`, from a JSON request, a JSON list of inputs, or a table."""
    if (request := _json_request(file, options)) is not None:
        return request
    report = ReadReport()
    inputs = [
        {"indexKey": key, "effectiveDate": int(f"{day:%Y%m%d}"), "asofindicator": indicator}
        for _, key, day, indicator in read_rows(file, _REQUEST_TABLE, options, report)
    ]
    show_how_it_was_read(file, report)
    return {"inputs": inputs}


def _show_request(file: Path, options: ReadOptions) -> None:
    if (request := _json_request(file, options)) is not None:
        print(encode_json(request).decode())
        print(f"{file.name}: read as JSON. Nothing was sent.")
        return
    report = ReadReport()
    show_dry_run(file, _REQUEST_COLUMNS, read_rows(file, _REQUEST_TABLE, options, report), report)


def _json_request(file: Path, options: ReadOptions) -> dict[str, Any] | None:
    """The request in a JSON file, or None if the file is not JSON."""
    raw = file.read_bytes()
    encoding = options.encoding or json.detect_encoding(raw)
    text = raw.decode(encoding, errors="replace")
    if file.suffix.lower() != ".json" and not re.match(r'\ufeff?\s*(\[\s*)?\{\s*"', text):
        return None
    if options.encoding or encoding.startswith("utf-16"):
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError:
            raise InvalidInput(f"The file is not in {encoding}; save it as UTF-8") from None
    sent = decode_json(raw, "The file")
    return sent if isinstance(sent, dict) else {"inputs": sent}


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
