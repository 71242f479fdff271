from typing import Literal

from pydantic import Field, field_validator

from domain.settings import Section


class RetrySettings(Section):
    max_attempts: int = Field(3, ge=1, le=1000, description="Attempts, the first included.")
    base_delay_ms: int = Field(50, ge=0, description="The first wait; each later one doubles.")
    max_delay_ms: int = Field(1000, ge=0, description="The longest wait, jitter included.")
    jitter_ratio: float = Field(0.2, ge=0, le=1, description="How far a wait may vary each way.")


class RetryBudgetSettings(Section):
    ratio: float = Field(0.2, ge=0, description="Retries and hedges, as a share of recent calls.")
    min_per_second: float = Field(10, ge=0, description="How many are allowed however few calls.")


class BudgetedRetrySettings(RetrySettings):
    budget: RetryBudgetSettings | None = RetryBudgetSettings()


class BreakerSettings(Section):
    failure_threshold: int = Field(5, ge=1, description="Failed calls in a row that open it.")
    open_cooldown_seconds: float = Field(30, gt=0, le=86400, description="How long it stays open.")
    half_open_max_calls: int = Field(1, ge=1, description="Probes that must succeed to close it.")
    failure_ratio: float | None = Field(
        None, gt=0, le=1, description="The share of failed calls that also opens it."
    )
    minimum_calls: int = Field(20, ge=1, description="Calls in the window before the share counts.")
    window_seconds: float = Field(10, ge=0.01, description="The time over which it is taken.")


class HedgeSettings(Section):
    after_ms: int | Literal["auto"] = Field(
        description="When a second attempt starts: a time, or `auto` for the recent p95."
    )

    @field_validator("after_ms", mode="before")
    @classmethod
    def _is_a_time_or_auto(cls, value: object) -> object:
        if value != "auto" and not (str(value).isdecimal() and 1 <= int(str(value)) <= 86_400_000):
            raise ValueError("must be `auto`, or whole milliseconds from 1 to a day")
        return value


class CacheSettings(Section):
    ttl_seconds: float = Field(ge=0, description="How long an answer serves in place of a call.")
    stale_if_error_seconds: float = Field(
        0, ge=0, description="How much longer it may serve when the call fails."
    )
    max_entries: int = Field(100_000, ge=1, description="Answers kept, a process.")
    max_bytes: int = Field(128 * 1024 * 1024, ge=1, description="Their memory, a process.")
