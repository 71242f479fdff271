from pydantic import Field

from domain.settings import Section


class RetrySettings(Section):
    max_attempts: int = Field(3, ge=1, le=1000, description="Attempts, the first included.")
    base_delay_ms: int = Field(50, ge=0, description="The first wait; each later one doubles.")
    max_delay_ms: int = Field(1000, ge=0, description="The longest wait, jitter included.")
    jitter_ratio: float = Field(0.2, ge=0, le=1, description="How far a wait may vary each way.")


class BreakerSettings(Section):
    failure_threshold: int = Field(5, ge=1, description="Failed calls in a row that open it.")
    open_cooldown_seconds: float = Field(30, gt=0, le=86400, description="How long it stays open.")
    half_open_max_calls: int = Field(1, ge=1, description="Probes that must succeed to close it.")
