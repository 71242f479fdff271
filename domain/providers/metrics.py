from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram

from domain.providers.models import Attempt


class ProviderMetrics:
    """The providers' metrics. No label names a tenant, because `/metrics` needs no credential."""

    def __init__(self, registry: CollectorRegistry) -> None:
        attempts = Counter(
            "crossdock_provider_attempts",
            "Provider attempts, and calls refused unsent",
            ["provider", "outcome", "reason"],
            registry=registry,
        )
        seconds = Histogram(
            "crossdock_provider_attempt_seconds",
            "Time that an attempt took",
            ["provider"],
            registry=registry,
        )
        self.unchecked = Counter(
            "crossdock_provider_quota_unchecked",
            "Attempts allowed because the quota could not be read",
            ["provider"],
            registry=registry,
        )
        self.dropped = Counter(
            "crossdock_provider_telemetry_dropped",
            "Attempt rows that were never written",
            registry=registry,
        )
        # `labels` validates and takes a lock on every call, so its results are cached.
        self._attempts, self._seconds = cache(attempts.labels), cache(seconds.labels)

    def observe(self, attempt: Attempt) -> None:
        name = attempt.provider_name
        self._attempts(name, attempt.outcome, attempt.reason_code or "").inc()
        if attempt.duration_ms is not None:
            self._seconds(name).observe(attempt.duration_ms / 1000)
