from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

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
        saved_calls = Counter(
            "crossdock_provider_saved_calls",
            "Calls answered by the cache, by a stale entry of it, or by joining another call",
            ["provider", "by"],
            registry=registry,
        )
        self.hedges = Counter(
            "crossdock_provider_hedges",
            "Second attempts started beside a slow first one",
            ["provider"],
            registry=registry,
        )
        self.over_budget = Counter(
            "crossdock_provider_retry_budget_refusals",
            "Retries and hedges that the retry budget did not allow",
            ["provider"],
            registry=registry,
        )
        self.open_breakers = Gauge(
            "crossdock_provider_breakers_open",
            "Tenants whose breaker for the provider is open",
            ["provider"],
            registry=registry,
            multiprocess_mode="livemax",
        )
        self.spent_quotas = Gauge(
            "crossdock_provider_quotas_spent",
            "Quotas of the provider that have refused a call in their current window",
            ["provider"],
            registry=registry,
            multiprocess_mode="livemax",
        )
        # `labels` validates and takes a lock on every call, so its results are cached.
        self._attempts, self._seconds = cache(attempts.labels), cache(seconds.labels)
        self.saved_calls = cache(saved_calls.labels)

    def observe(self, attempt: Attempt) -> None:
        name = attempt.provider_name
        self._attempts(name, attempt.outcome, attempt.reason_code or "").inc()
        if attempt.duration_ms is not None:
            self._seconds(name).observe(attempt.duration_ms / 1000)
