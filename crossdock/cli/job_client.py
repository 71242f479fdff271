"""What the `crossdock jobs` commands ask of a running gateway."""

import time
from typing import Any

from crossdock.cli.display import progress_bar
from crossdock.cli.remote import PAGE_INFO, GatewayClient, QueryRefused, Unreachable
from domain.errors import SetupError
from domain.exports.models import InputStatus, JobStatus

_JOB_FIELDS = """id status format force requestedAt startedAt completedAt errorMessage total
  pending running done failed filesGenerated filesReused"""
_KEY_FIELDS = "position indexKey effectiveDate asofindicator errorMessage"
_JOB = f"query($id: ID!) {{ exportJob(id: $id) {{ {_JOB_FIELDS} }} }}"
_JOBS = f"""query($status: ExportJobStatus, $first: Int, $after: String) {{
  exportJobs(status: $status, first: $first, after: $after) {{
    {PAGE_INFO} nodes {{ {_JOB_FIELDS} }} }} }}"""
_INPUTS = f"""query($id: ID!, $status: ExportInputStatus, $first: Int, $after: String) {{
  exportJob(id: $id) {{ inputs(status: $status, first: $first, after: $after) {{ {PAGE_INFO}
    nodes {{ {_KEY_FIELDS} status attemptCount nextRetryAt s3Path isReused }} }} }} }}"""
_DROPPED = f"""query($id: ID!, $first: Int, $after: String) {{
  exportJob(id: $id) {{ dropped(first: $first, after: $after) {{
    {PAGE_INFO} nodes {{ {_KEY_FIELDS} droppedAt }} }} }} }}"""
_PROGRESS = "query($id: ID!) { exportJob(id: $id) { status done total } }"
_CANCEL = f"mutation($id: ID!) {{ cancelExportJob(id: $id) {{ {_JOB_FIELDS} }} }}"
_REDRIVE = f"""mutation($id: ID!, $drop: Boolean) {{
  redriveExportJob(id: $id, dropFailed: $drop) {{ {_JOB_FIELDS} }} }}"""
_DROPPED_COUNT = "query($id: ID!) { exportJob(id: $id) { dropped(first: 0) { totalCount } } }"
_POLL_SECONDS = 0.25
# `--wait` keeps asking for this long without an answer, so that it outlasts a restart.
_MAX_OUTAGE_SECONDS = 60


class JobClient:
    """Reads and changes export jobs. Results are the gateway's JSON, under GraphQL's names."""

    def __init__(self, gateway: GatewayClient) -> None:
        self._gateway = gateway

    def job(self, job_id: str) -> Any:
        if (job := self._gateway.field(_JOB, id=job_id)) is None:
            raise SetupError(f"There is no job {job_id!r}. `crossdock jobs list` shows the jobs.")
        return job

    def jobs(self, status: JobStatus | None, limit: int | None) -> list[Any]:
        return self._gateway.nodes(_JOBS, limit, status=status)

    def inputs(
        self, job_id: str, status: InputStatus | None, limit: int | None = None
    ) -> list[Any]:
        return self._gateway.nodes(_INPUTS, limit, id=job_id, status=status)

    def dropped(self, job_id: str) -> list[Any]:
        return self._gateway.nodes(_DROPPED, id=job_id)

    def count_dropped(self, job_id: str) -> int:
        return int(self._gateway.field(_DROPPED_COUNT, id=job_id)["dropped"]["totalCount"])

    def cancel(self, job_id: str) -> Any:
        return self._gateway.field(_CANCEL, id=job_id)

    def redrive(self, job_id: str, drop_failed: bool) -> Any:
        return self._gateway.field(_REDRIVE, id=job_id, drop=drop_failed)

    def wait(self, job_id: str) -> None:
        """Return when the job has ended, and show its progress meanwhile."""
        # Fail now if the key may not read jobs. The loop would take that for an outage.
        job = self._gateway.field(_PROGRESS, id=job_id)
        with progress_bar() as bar:
            task = bar.add_task(job_id, total=None)
            last_answer_at = time.monotonic()
            while job and not JobStatus(job["status"]).is_final:
                bar.update(task, completed=job["done"], total=job["total"])
                time.sleep(_POLL_SECONDS)
                try:
                    job = self._gateway.field(_PROGRESS, id=job_id)
                except (Unreachable, QueryRefused):  # The gateway is down, or its database is.
                    if time.monotonic() - last_answer_at > _MAX_OUTAGE_SECONDS:
                        raise
                else:
                    last_answer_at = time.monotonic()


def require_completed(job_id: str, job: Any) -> None:
    if job["status"] != JobStatus.COMPLETED:
        raise SetupError(f"{job_id} is {job['status']}. {job['errorMessage'] or ''}".strip())
