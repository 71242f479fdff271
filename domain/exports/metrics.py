from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from domain.exports.ports import JobStore


class ExportMetrics:
    """What the workers of this process have done."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self.inputs = Counter(
            "crossdock_export_inputs", "How claims ended", ["outcome"], registry=registry
        )
        self.jobs = Counter("crossdock_export_jobs", "Jobs ended", ["status"], registry=registry)
        self.file_seconds = Histogram(
            "crossdock_export_file_seconds", "Time to generate a file", registry=registry
        )


class QueueGauges:
    """The state of the whole queue.

    API processes report it too, because an alert on it matters most when no worker is running.
    """

    def __init__(self, jobs: JobStore, registry: CollectorRegistry) -> None:
        self._jobs = jobs
        self._depth = Gauge(
            "crossdock_export_queue_depth",
            "Inputs of active jobs, and dead letters",
            ["status"],
            registry=registry,
            multiprocess_mode="livemostrecent",
        )
        self._age = Gauge(
            "crossdock_export_queue_age_seconds",
            "The age of the oldest active job",
            registry=registry,
            multiprocess_mode="livemostrecent",
        )

    async def refresh(self) -> None:
        queue = await self._jobs.queue()
        self._depth.labels("PENDING").set(queue.pending)
        self._depth.labels("RUNNING").set(queue.running)
        self._depth.labels("RETRY_WAIT").set(queue.retrying)
        self._depth.labels("DLQ").set(queue.dead_letters)
        self._age.set(queue.oldest_job_seconds)
