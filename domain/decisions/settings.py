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


class SchemaRegistrySettings(Section):
    url: str = Field(pattern=r"^https?://[^\s@?#]+$", description="The registry, for Avro events.")
    username: str | None = Field(None, description="For basic authentication; or an API key.")
    password: SecretStr | None = Field(None, description="Its password or secret.")
    tls: TlsFiles | None = None
