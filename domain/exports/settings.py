import re
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from domain.resilience.settings import RetrySettings
from domain.settings import DatabaseUrl, Section


class S3Settings(Section):
    endpoint_url: str | None = Field(None, pattern="^https?://", description="Unset: AWS.")
    region: str | None = Field(None, description="Unset: from the usual AWS settings.")
    access_key_id: SecretStr | None = Field(None, description="Unset: the usual AWS chain.")
    secret_access_key: SecretStr | None = Field(None, description="Goes with `accessKeyId`.")
    conditional_writes: bool = Field(
        True, description="Turn off only for a store that lacks `If-None-Match: *`."
    )
    link_seconds: int = Field(3600, ge=1, le=604_800, description="The life of a `downloadUrl`.")
    kms_key_id: str | None = Field(
        None, min_length=1, description="A KMS key's id, alias or ARN, to encrypt files with."
    )


class SourceSettings(Section):
    url: DatabaseUrl | None = Field(None, description="Unset: the gateway's database.")
    query: str | None = Field(None, description="SQL. Unset: the built-in constituents table.")
    timeout_seconds: int = Field(3600, ge=1, description="Time for one file's rows.")

    @model_validator(mode="after")
    def _another_database_needs_a_query(self) -> Self:
        if self.url and not self.query:
            raise ValueError("url needs a query")
        return self


class ExportSettings(Section):
    destination: str | None = Field(
        None, description="`s3://bucket/prefix` or a folder. Unset: `dataDir/exports`."
    )
    s3: S3Settings = S3Settings()
    source: SourceSettings = SourceSettings()
    escape_formulas: bool = Field(True, description="Put `'` before text that a spreadsheet runs.")
    on_empty: Literal["fail", "header"] = Field(
        "fail", description="With no rows: `fail`, or write only the `header`."
    )

    @field_validator("destination")
    @classmethod
    def _is_a_bucket_or_a_folder(cls, destination: str | None) -> str | None:
        if destination and "://" in destination and not re.match(r"s3://[\w.-]+(/|$)", destination):
            raise ValueError("must be s3://bucket/prefix, or the path of a folder")
        return destination


class PollSettings(Section):
    batch_size: int = Field(100, ge=1, le=10_000, description="Inputs in one claim, at most.")
    interval_ms: int = Field(1000, ge=10, description="The wait when no NOTIFY comes.")


class LeaseSettings(Section):
    seconds: float = Field(30, ge=1, le=86400, description="How soon a dead worker is replaced.")


class WorkerSettings(Section):
    concurrency: int = Field(8, ge=1, description="Files that a process generates at once.")
    poll: PollSettings = PollSettings()
    lease: LeaseSettings = LeaseSettings()


class ExportRetrySettings(RetrySettings):
    """The defaults outlast an outage of about eight minutes."""

    max_attempts: int = Field(10, ge=1, le=1000, description="Attempts at an export input.")
    base_delay_ms: int = Field(1000, ge=0, description="The first wait; each later one doubles.")
    max_delay_ms: int = Field(300_000, ge=0, le=86_400_000, description="The longest wait.")


class ReuseSettings(Section):
    enabled: bool = Field(True, description="Whether an earlier job's file may be reused.")
    days: int = Field(7, ge=0, le=36_500, description="Newer effective dates are generated again.")
    verify: bool = Field(True, description="Check that the file still exists first.")


class FileSettings(Section):
    reuse: ReuseSettings = ReuseSettings()


class FinalizerSettings(Section):
    interval_ms: int = Field(5000, ge=10, description="How often jobs are reconciled.")
