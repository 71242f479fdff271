"""What every group of settings is made from."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr
from pydantic.alias_generators import to_camel

from domain.formats.database_url.syntax import parse_url


class Section(BaseModel):
    """camelCase in YAML, snake_case in Python. An unknown key is an error."""

    model_config = ConfigDict(
        alias_generator=to_camel,
        allow_inf_nan=False,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        validate_by_name=True,
    )


class TlsFiles(Section):
    ca_file: Path | None = Field(None, description="Unset: the system's certificates.")
    cert_file: Path | None = Field(None, description="A client certificate, for mutual TLS.")
    key_file: Path | None = Field(None, description="Its key.")


def _is_libpq_url(url: SecretStr) -> SecretStr:
    parse_url(url.get_secret_value())
    return url


DatabaseUrl = Annotated[SecretStr, AfterValidator(_is_libpq_url)]
