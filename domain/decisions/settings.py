import re
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, SecretStr, field_validator

from domain.decisions.event import bare_name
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
    on_conflict: Literal["reject", "keepFirst"] = Field(
        "reject", description="`keepFirst` lets a conflicting repeat update the metadata only."
    )
    extra_outcomes: list[str] = Field([], description="More words that `decision` may be.")
    extra_reasons: list[str] = Field([], description="More words that `decision_reason` may be.")
    assume_time_zone: str | None = Field(
        None, description="`UTC` or an IANA name, for times with no offset. Unset: refuse them."
    )

    @field_validator("assume_time_zone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            return None if name is None else ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("must be UTC or an IANA name, such as Europe/Berlin") from None

    @field_validator("extra_outcomes", "extra_reasons")
    @classmethod
    def _are_words(cls, words: list[str]) -> list[str]:
        if not all(0 < len(word.strip()) <= 64 and word.isprintable() for word in words):
            raise ValueError("each must be a word of 1 to 64 characters")
        return [word.strip().upper() for word in words]

    @field_validator(
        "extra_outcomes",
        "extra_reasons",
        "pan_exempt_fields",
        "raw_payload_allowlist",
        mode="before",
    )
    @classmethod
    def _split_at_commas(cls, names: object) -> object:
        return re.findall(r"[^,\s]+", names) if isinstance(names, str) else names or []

    @field_validator("pan_exempt_fields")
    @classmethod
    def _card_id_is_always_scanned(cls, names: list[str]) -> list[str]:
        if any(bare_name(name.rpartition(".")[2]) == "cardid" for name in names):
            raise ValueError("card_id cannot be exempted")
        return names


class SchemaRegistrySettings(Section):
    url: str = Field(pattern=r"^https?://[^\s@?#]+$", description="The registry, for Avro events.")
    username: str | None = Field(None, description="For basic authentication; or an API key.")
    password: SecretStr | None = Field(None, description="Its password or secret.")
    tls: TlsFiles | None = None
