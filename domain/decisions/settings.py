import re
from typing import Literal

from pydantic import Field, SecretStr, field_validator

from domain.settings import Section, TlsFiles

_DEFAULT_ALLOWLIST = "transaction_id,amount,currency,country,merchant_id,mcc,decision_reason"


class DecisionSettings(Section):
    enable_http_ingestion: bool | None = Field(None, description="Unset: on, unless `env` is prod.")
    card_identifier_mode: Literal["TOKEN_ONLY", "TOKEN_PLUS_LAST4"] = Field(
        "TOKEN_ONLY", description="`TOKEN_PLUS_LAST4` requires and stores `card_last4`."
    )
    card_id_pattern: re.Pattern[str] = Field(
        re.compile("^tok_"), description="What a `card_id` must match."
    )
    pan_exempt_fields: list[str] = Field([], description="Fields that hold long numeric ids.")
    enable_raw_payload: bool = Field(False, description="Store `raw_payload`.")
    raw_payload_allowlist: list[str] = Field(
        _DEFAULT_ALLOWLIST.split(","), description="The keys of `raw_payload` that are stored."
    )

    @field_validator("pan_exempt_fields", "raw_payload_allowlist", mode="before")
    @classmethod
    def _split_at_commas(cls, names: object) -> object:
        return re.findall(r"[^,\s]+", names) if isinstance(names, str) else names or []

    @field_validator("pan_exempt_fields")
    @classmethod
    def _card_id_is_always_scanned(cls, names: list[str]) -> list[str]:
        if any(name.rpartition(".")[2] == "card_id" for name in names):
            raise ValueError("card_id cannot be exempted")
        return names


class KafkaSasl(Section):
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = Field(
        "PLAIN", description="`PLAIN`, `SCRAM-SHA-256` or `SCRAM-SHA-512`."
    )
    username: str = Field(description="The user.")
    password: SecretStr = Field(description="Its password.")


class KafkaSettings(Section):
    bootstrap_servers: str | None = Field(
        None,
        pattern=r"^[^\s,/]+(,\s*[^\s,/]+)*$",
        description="`host:port`, several with commas. Setting it turns the `ingest` role on.",
    )
    topic: str = Field(
        "fraud.card.decisions.v1", pattern=r"^[A-Za-z0-9._-]+$", description="The events' topic."
    )
    max_concurrency: int = Field(4, ge=1, description="Partitions that a process writes at once.")
    batch_size: int = Field(500, ge=1, le=10_000, description="Events in one transaction.")
    slow_write_ms: int = Field(2000, ge=1, description="A slower write halves the concurrency.")
    session_timeout_ms: int = Field(30_000, ge=1000, description="How soon the dead are replaced.")
    tls: TlsFiles | None = None
    sasl: KafkaSasl | None = None
