"""The GraphQL fields of export jobs."""

from collections.abc import AsyncGenerator
from datetime import datetime
from typing import Annotated

import strawberry

from domain.exports.models import (
    FileFormat,
    InputStatus,
    Job,
    JobFilter,
    JobInput,
    JobStatus,
    Queue,
)
from domain.paging import PageRequest
from resolvers.context import Context, Info
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.exports import (
    ExportDroppedInput,
    ExportInputFields,
    ExportJobFields,
    ExportQueue,
    ExportRequestInput,
)
from schema.fields import STATEMENT_COST, arg, costs
from schema.node import Node

JobId = Annotated[strawberry.ID, arg("The job's id.")]


async def load_jobs(context: Context, job_keys: list[str]) -> list[Job | None]:
    return await context.services.exports.by_key(context.caller, job_keys)


async def _load_inputs(
    context: Context, jobs: list[Job], status: InputStatus | None, page: PageRequest
) -> list[PageView]:
    pages = await context.services.exports.inputs(context.caller, jobs, status, page)
    return list(map(PageView, pages))


async def _load_dropped(context: Context, jobs: list[Job], page: PageRequest) -> list[PageView]:
    return list(map(PageView, await context.services.exports.dropped(context.caller, jobs, page)))


@strawberry.type(description="One file of a job.")
class ExportInput(ExportInputFields):
    @strawberry.field(description="Where to GET the file: presigned for S3, else at this gateway.")
    @staticmethod
    async def download_url(row: strawberry.Parent[JobInput], info: Info) -> str | None:
        if row.s3_path is None:
            return None
        link = await info.context.services.exports.link(info.context.caller, row.s3_path)
        return link or info.context.url_of(f"/jobs/{row.job_key}/files/{row.position}")


@strawberry.type(description="A batch of files to export.")
class ExportJob(ExportJobFields, Node):
    @strawberry.field(
        graphql_type=Connection[ExportInput], description="Its inputs, in request order."
    )
    @staticmethod
    async def inputs(
        job: strawberry.Parent[Job],
        info: Info,
        status: Annotated[InputStatus | None, arg("Only those in this status.")] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        return await info.context.loader(_load_inputs, status, page).load(job)

    @strawberry.field(
        graphql_type=Connection[ExportDroppedInput],
        description="The failed inputs that a re-drive took out. They are not part of `total`.",
    )
    @staticmethod
    async def dropped(
        job: strawberry.Parent[Job],
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        return await info.context.loader(_load_dropped, page).load(job)


@strawberry.type
class Query:
    @strawberry.field(graphql_type=ExportJob | None, description="One job; null if unknown.")
    async def export_job(self, info: Info, id: JobId) -> Job | None:
        return await info.context.services.exports.job(info.context.caller, id)

    @strawberry.field(graphql_type=Connection[ExportJob], description="Jobs, newest first.")
    async def export_jobs(
        self,
        info: Info,
        status: Annotated[JobStatus | None, arg("Only those in this status.")] = None,
        statuses: Annotated[list[JobStatus] | None, arg("Only those in one of these.")] = None,
        since: Annotated[
            datetime | None, arg("Only those submitted at or after this.", "from")
        ] = None,
        until: Annotated[datetime | None, arg("Only those submitted before this.", "to")] = None,
        index_key: Annotated[str | None, arg("Only those with an input for this index.")] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        chosen = None if statuses is None else tuple(sorted(statuses))
        where = JobFilter(status, chosen, since, until, index_key)
        return PageView(await info.context.services.exports.jobs(info.context.caller, where, page))

    @strawberry.field(graphql_type=ExportQueue, description="The backlog and the DLQ.")
    async def export_queue(self, info: Info) -> Queue:
        return await info.context.services.exports.queue(info.context.caller)


@strawberry.type
class Mutation:
    @strawberry.mutation(graphql_type=ExportJob, description="Start a job.")
    async def submit_export_job(
        self,
        info: Info,
        inputs: Annotated[list[ExportRequestInput], arg("A repeated input counts once.")],
        idempotency_key: Annotated[
            str | None, arg("Sending the same key again returns the first job.")
        ] = None,
        format: Annotated[FileFormat | None, arg("The kind of file. The default is CSV.")] = None,
        force: Annotated[bool | None, arg("Generate every file anew, and reuse none.")] = None,
    ) -> Job:
        # The service validates inputs in the form that the REST route receives.
        sent = [
            {
                "indexKey": each.index_key,
                "effectiveDate": each.effective_date,
                "asofindicator": each.asofindicator,
            }
            for each in inputs
        ]
        return await info.context.services.exports.submit(
            info.context.caller, sent, idempotency_key, format, force
        )

    @strawberry.mutation(
        graphql_type=ExportJob, description="Stop a job that has not ended, or close a FAILED one."
    )
    async def cancel_export_job(self, info: Info, id: JobId) -> Job:
        return (await info.context.services.exports.cancel(info.context.caller, id)).job

    @strawberry.mutation(graphql_type=ExportJob, description="Retry a FAILED job's dead letters.")
    async def redrive_export_job(
        self,
        info: Info,
        id: JobId,
        drop_failed: Annotated[
            bool | None, arg("Take the dead letters out of the job instead, and finish the rest.")
        ] = None,
    ) -> Job:
        exports = info.context.services.exports
        return (await exports.redrive(info.context.caller, id, drop_failed)).job


@strawberry.type
class Subscription:
    @strawberry.subscription(
        graphql_type=ExportJob,
        description="The job now, and again after each change, until it ends.",
    )
    def export_job_progress(self, info: Info, id: JobId) -> AsyncGenerator[Job, None]:
        return info.context.services.exports.watch(info.context.caller, id)

    @strawberry.subscription(
        graphql_type=ExportQueue | None,
        description="The queue now, and again whenever one of its counts changes.",
        metadata=costs(points=STATEMENT_COST),
    )
    def export_queue_changed(self, info: Info) -> AsyncGenerator[Queue, None]:
        return info.context.services.exports.watch_queue(info.context.caller)
