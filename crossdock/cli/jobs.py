"""`crossdock jobs list`, `show`, `cancel` and `redrive`."""

import sys
from typing import Annotated, Any

import typer

from crossdock.cli.job_client import JobClient, require_completed
from crossdock.cli.options import DEFAULT_URL, JobId, Json, Key, Url
from crossdock.cli.remote import QueryRefused, gateway_at
from crossdock.cli.results import print_json, print_table, printable, short_time
from domain.errors import SetupError
from domain.exports.models import InputStatus, JobStatus

_INPUTS_SHOWN = 20


def list_jobs(
    status: Annotated[
        JobStatus | None, typer.Option(case_sensitive=False, help="Only those in this status.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, help="How many to show.")] = 20,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """List export jobs, newest first."""
    with gateway_at(url, key) as gateway:
        jobs = JobClient(gateway).jobs(status, limit + 1)
    if as_json:
        print_json(jobs[:limit])
    else:
        print_table("Export jobs", list(map(_job_row, jobs[:limit])))
    if len(jobs) > limit:
        print("There are older jobs. Raise --limit to see them.", file=sys.stderr)


def show(job_id: JobId, as_json: Json = False, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Show a job, why its inputs failed, and its files. With --json, every input is listed."""
    with gateway_at(url, key) as gateway:
        client = JobClient(gateway)
        job, dropped = client.job(job_id), client.dropped(job_id)
        if as_json:
            print_json({**job, "inputs": client.inputs(job_id, None), "dropped": dropped})
            return
        failed, retrying, finished = (
            client.inputs(job_id, status, _INPUTS_SHOWN + 1)
            for status in (InputStatus.DLQ, InputStatus.RETRY_WAIT, InputStatus.SUCCEEDED)
        )
    _print_summary(job)
    for title, inputs, columns in (
        ("Failed inputs", failed, {"attempts": "attemptCount", "cause": "errorMessage"}),
        ("Waiting to retry", retrying, {"attempts": "attemptCount", "cause": "errorMessage"}),
        ("Dropped inputs", dropped, {"cause": "errorMessage"}),
    ):
        if len(inputs) > _INPUTS_SHOWN:
            title += f" (the first {_INPUTS_SHOWN}; --json has all)"
        if inputs:
            print_table(title, [_input_row(each, columns) for each in inputs[:_INPUTS_SHOWN]])
    if finished:
        # Paths are not put in a table, which would fold them.
        more = ["…and more; --json has all."] if len(finished) > _INPUTS_SHOWN else []
        paths = (printable(each["s3Path"]) for each in finished[:_INPUTS_SHOWN])
        print("Files", *paths, *more, "", sep="\n")
    if job["status"] == JobStatus.FAILED:
        print(
            f"`crossdock jobs redrive {printable(job_id)}` tries the failed inputs again, and with "
            "--drop-failed finishes without them. `crossdock jobs cancel` closes the job."
        )


def cancel(job_id: JobId, as_json: Json = False, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Stop a job that has not ended, or close a FAILED one. Its finished files stay."""
    with gateway_at(url, key) as gateway:
        job = JobClient(gateway).cancel(job_id)
    if as_json:
        print_json(job)
    else:
        print(_state_of(job))


def redrive(
    job_id: Annotated[str | None, typer.Argument(metavar="[JOB]", help="A FAILED job.")] = None,
    every_job: Annotated[bool, typer.Option("--all", help="Every FAILED job.")] = False,
    drop_failed: Annotated[
        bool, typer.Option("--drop-failed", help="Take the failed inputs out, and finish the rest.")
    ] = False,
    keep_going: Annotated[
        bool,
        typer.Option("--keep-going", help="Wait, and drop every input that fails, now or later."),
    ] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Exit with 1 unless it completes.")] = False,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Reopen a FAILED job, and give its failed inputs fresh attempts."""
    if every_job == (job_id is not None):
        raise typer.BadParameter("Give one job, or --all.")
    drop_failed, wait = drop_failed or keep_going, wait or keep_going
    refusals: list[str] = []
    with gateway_at(url, key) as gateway:
        client = JobClient(gateway)
        if job_id is not None:
            jobs = [client.redrive(job_id, drop_failed)]
        else:
            jobs, refusals = _redrive_all(client, drop_failed)
        if wait:
            jobs = [_see_through(client, job["id"], keep_going) for job in jobs]
        if drop_failed:
            jobs = [{**job, "droppedCount": client.count_dropped(job["id"])} for job in jobs]
    if as_json:
        print_json(jobs if every_job else jobs[0])
    elif jobs or not refusals:
        print("\n".join(map(_state_of, jobs)) or "No job is FAILED.")
    if refusals:
        raise SetupError(f"{len(refusals)} of the jobs could not be re-driven. {refusals[0]}")
    if wait:
        unfinished = [job for job in jobs if job["status"] != JobStatus.COMPLETED]
        if len(unfinished) > 1:
            raise SetupError(f"These did not complete: {', '.join(j['id'] for j in unfinished)}")
        for job in unfinished:
            require_completed(job["id"], job)


def _see_through(client: JobClient, job_id: str, keep_going: bool) -> Any:
    while True:
        client.wait(job_id)
        job = client.job(job_id)
        # Each round drops at least one input, so this ends.
        if not (keep_going and job["status"] == JobStatus.FAILED):
            return job
        client.redrive(job_id, drop_failed=True)


def _redrive_all(client: JobClient, drop_failed: bool) -> tuple[list[Any], list[str]]:
    """A job that someone else has just closed or re-driven must not hold up the others."""
    jobs, refusals = [], []
    for failed in reversed(client.jobs(JobStatus.FAILED, limit=None)):
        try:
            jobs.append(client.redrive(failed["id"], drop_failed))
        except QueryRefused as refusal:
            refusals.append(f"{failed['id']}: {refusal}")
    return jobs, refusals


def _state_of(job: Any) -> str:
    state = (
        f"{printable(job['id'])} is {job['status']}, with {job['done']} of {job['total']} files."
    )
    if dropped := job.get("droppedCount"):
        state += f" Inputs dropped: {dropped}; `crossdock jobs show` lists them."
    return state


def _job_row(job: Any) -> dict[str, object]:
    return {
        "job": job["id"],
        "status": job["status"],
        "submitted (UTC)": short_time(job["requestedAt"]),
        "files": f"{job['done']} of {job['total']}",
        "cause": job["errorMessage"],
    }


def _print_summary(job: Any) -> None:
    counts = ", ".join(f"{job[name]} {name}" for name in ("done", "running", "pending", "failed"))
    file_format = job["format"].lower().replace("_", ".")
    made = f"{job['filesGenerated']} generated, {job['filesReused']} reused"
    lines = {
        "Job": job["id"],
        "Status": job["status"],
        "Submitted": f"{short_time(job['requestedAt'])} UTC",
        "Ended": job["completedAt"] and f"{short_time(job['completedAt'])} UTC",
        "Inputs": f"{job['total']}: {counts}",
        "Files": f"{file_format}{', forced' if job['force'] else ''}: {made}",
        "Cause": job["errorMessage"],
    }
    print(*(f"{name:<10} {printable(text)}" for name, text in lines.items() if text), "", sep="\n")


def _input_row(row: Any, columns: dict[str, str]) -> dict[str, object]:
    return {
        "#": row["position"],
        "input": f"{row['indexKey']} {row['effectiveDate']} {row['asofindicator']}",
        **{heading: row[field] for heading, field in columns.items()},
    }
