"""`crossdock jobs submit`."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.tables import read_rows
from crossdock.cli import options as flags
from crossdock.cli.display import (
    naming_file_in_errors,
    show_dry_run,
    show_how_it_was_read,
)
from crossdock.cli.job_client import JobClient, require_completed
from crossdock.cli.layouts import options_from_flags
from crossdock.cli.options import DEFAULT_URL, Key, Url
from crossdock.cli.remote import gateway_at
from crossdock.cli.results import print_json
from domain.errors import InvalidInput, SetupError
from domain.exports.models import FileFormat
from domain.exports.validation import MAX_KEY_LENGTH
from domain.formats.json import decode_json, encode_json
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column, Kind, ReadReport, WantedTable
from domain.formats.text import identifier

_REQUEST_COLUMNS = (
    Column("indexKey", required=True, max_length=MAX_KEY_LENGTH),
    Column("effectiveDate", Kind.DATE, required=True),
    Column("asofindicator", required=True, max_length=MAX_KEY_LENGTH),
)
_REQUEST_TABLE = WantedTable(_REQUEST_COLUMNS, sheet_names=("inputs",))


def submit(
    file: Annotated[Path, typer.Argument(help="The request as JSON, or as a table of inputs.")],
    wait: Annotated[bool, typer.Option("--wait", help="Follow the job; list its files.")] = False,
    file_format: Annotated[
        FileFormat | None,
        typer.Option("--format", case_sensitive=False, help="The kind of file. Default: csv."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Generate every file anew.")] = False,
    idempotency_key: Annotated[
        str | None, typer.Option(help="Submitting with the same one again gives the first job.")
    ] = None,
    as_json: flags.Json = False,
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
    if file_format:
        request["format"] = file_format
    if force:
        request["force"] = True
    headers = {}
    if idempotency_key is not None:
        # HTTP drops the spaces around a header's value, and has no agreed encoding but ASCII.
        if not identifier(idempotency_key, "--idempotency-key", 256).isascii():
            raise SetupError("--idempotency-key must be ASCII.")
        headers["Idempotency-Key"] = idempotency_key.strip()
    with gateway_at(url, key) as gateway:
        job = gateway.request("POST", "/jobs", content=encode_json(request), headers=headers)
        job_id = job["jobId"]
        if not as_json:
            print(job_id, flush=True)
        if wait:
            JobClient(gateway).wait(job_id)
            job = gateway.request("GET", f"/jobs/{job_id}")
    if as_json:
        # The other commands give a job's id under GraphQL's name for it.
        print_json({"id": job_id, **job})
    if wait:
        require_completed(job_id, job)
        if not as_json:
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
