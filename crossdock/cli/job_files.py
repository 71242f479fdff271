"""`crossdock jobs download`."""

import sys
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from crossdock.cli.display import progress_bar
from crossdock.cli.job_client import JobClient, require_completed
from crossdock.cli.options import DEFAULT_URL, JobId, Json, Key, Url
from crossdock.cli.remote import GatewayClient, Unreachable, gateway_at
from crossdock.cli.results import print_json
from domain.errors import SetupError
from domain.exports.models import FileFormat, InputKey, InputStatus
from domain.exports.paths import file_name


def download(
    job_id: JobId,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--to", "--output", "-o", help="The folder. Default: one named after the job."
        ),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Take what there is of a job that is not COMPLETED.")
    ] = False,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Save a job's files, in place of any of the same names, and print their paths."""
    saved, missing = [], []
    with gateway_at(url, key) as gateway:
        client = JobClient(gateway)
        job = client.job(job_id)
        if not partial:
            try:
                require_completed(job_id, job)
            except SetupError as error:
                hint = f"--partial takes the {job['done']} of {job['total']} files that it has."
                raise SetupError(f"{str(error).rstrip('.')}. {hint}") from None
        in_url = quote(job_id, safe="")
        folder = folder or Path(in_url)
        with progress_bar() as bar:
            for row in bar.track(client.inputs(job_id, InputStatus.SUCCEEDED), description=job_id):
                # The name is built here, so that nothing that a gateway says can leave the folder.
                wanted = InputKey(row["indexKey"], int(row["effectiveDate"]), row["asofindicator"])
                target = folder / file_name(wanted, FileFormat[job["format"]])
                try:
                    _save(gateway, f"/jobs/{in_url}/files/{row['position']}", target)
                except (Unreachable, CannotSave):
                    raise
                except SetupError as error:
                    missing.append(target)
                    print(f"{row['s3Path']}: {error}", file=sys.stderr)
                else:
                    saved.append(str(target))
                    if not as_json:
                        print(target, flush=True)
    if not (saved or missing):
        print(f"{job_id} has no files.", file=sys.stderr)
    if as_json:
        print_json(saved)
    if missing:
        raise SetupError(
            f"{len(missing)} of the files could not be downloaded. If they were deleted, "
            "submit the job again with --force."
        )


class CannotSave(SetupError):
    """The local folder cannot be written, so the other files would fail too."""


def _save(gateway: GatewayClient, path: str, target: Path) -> None:
    """The file gets its name only once it is whole."""
    unfinished = target.with_name(f".{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with unfinished.open("wb") as file:
                gateway.download(path, file)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise CannotSave(f"Cannot write {target}: {error.strerror}. Give another --to.") from None
