from typing import Literal

from pydantic import Field, SecretStr

from domain.decisions.settings import SchemaRegistrySettings
from domain.settings import Section, TlsFiles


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
    schema_registry: SchemaRegistrySettings | None = None
