import math

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from domain.decisions.models import HTTP_STATUS_BY_CODE


class DecisionMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"crossdock_decision_{name}", meaning, labels, registry=registry)

        self.events = counter("events", "Events by how they ended", "source", "result")
        self.conflicts_kept = counter("conflicts_kept_first", "Conflicts let through by keepFirst")
        self.consumed = counter("records_consumed", "Kafka records that are done with")
        self.dead_letters = counter("dead_letters", "Records sent to the DLQ", "error_code")
        # Prometheus sees no increase in a counter that first appears with the value 1.
        for code in HTTP_STATUS_BY_CODE:
            self.dead_letters.labels(code)
        self.database_errors = counter("database_errors", "Writes that the database failed")
        self.latency = Histogram(
            "crossdock_decision_latency_seconds",
            "From the Kafka timestamp of a batch's oldest record to its commit in the database",
            buckets=(0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600, 3600),
            registry=registry,
        )
        self.lag = Gauge(
            "crossdock_decision_commit_lag",
            "Records past the committed offsets of this process's partitions",
            registry=registry,
            multiprocess_mode="livesum",
        )
        self.consumer_up = Gauge(
            "crossdock_decision_consumer_up",
            "1 while the consumer can read from Kafka and write to the database, or else 0",
            registry=registry,
            multiprocess_mode="livemin",
        )
        self.lost_to_retention = counter(
            "records_lost_to_retention", "Offsets that Kafka deleted before they were read"
        )
        # `/metrics` leaves out a gauge that is NaN, so a process with no consumer shows neither.
        self.lag.set(math.nan)
        self.consumer_up.set(math.nan)
