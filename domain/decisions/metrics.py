from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram


class DecisionMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"crossdock_decision_{name}", meaning, labels, registry=registry)

        self.events = counter("events", "Events by how they ended", "source", "result")
        self.conflicts_kept = counter("conflicts_kept_first", "Conflicts let through by keepFirst")
        self.consumed = counter("records_consumed", "Kafka records that are done with")
        self.dead_letters = counter("dead_letters", "Records sent to the DLQ", "error_code")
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
