from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from domain.decisions.settings import SchemaRegistrySettings
from domain.settings import OAuth2Settings, Section, TlsFiles

_TOPIC_NAME = r"^[A-Za-z0-9._-]+$"


class KafkaTls(TlsFiles):
    """The certificates for the brokers. Unlike a provider's, the key may be encrypted."""

    key_password: SecretStr | None = Field(None, description="For a key that is encrypted.")


class KafkaSasl(Section):
    """How to log in to the brokers: with a password, or with an OAuth 2 token."""

    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = Field(
        "PLAIN", description="`PLAIN`, `SCRAM-SHA-256`, `SCRAM-SHA-512` or `OAUTHBEARER`."
    )
    username: str | None = Field(None, description="The user. All but `OAUTHBEARER` need it.")
    password: SecretStr | None = Field(None, description="Its password.")
    oauth2: OAuth2Settings | None = Field(None, alias="oauth2")

    @model_validator(mode="after")
    def _has_what_the_mechanism_needs(self) -> Self:
        if self.mechanism == "OAUTHBEARER":
            if self.oauth2 is None or self.username or self.password:
                raise ValueError("OAUTHBEARER needs oauth2, and takes no username or password")
        elif self.oauth2:
            raise ValueError("oauth2 needs the mechanism OAUTHBEARER")
        elif self.username is None or self.password is None:
            raise ValueError(f"{self.mechanism} needs a username and a password")
        return self


class KafkaSettings(Section):
    """Where decision events are read from, and how fast they are written."""

    bootstrap_servers: str | None = Field(
        None,
        pattern=r"^[^\s,/]+(,\s*[^\s,/]+)*$",
        description="`host:port`, several with commas. Setting it turns the `ingest` role on.",
    )
    topic: str = Field(
        "fraud.card.decisions.v1", pattern=_TOPIC_NAME, description="The events' topic."
    )
    group_id: str | None = Field(
        None,
        min_length=1,
        description="The consumer group. Unset: `card-fraud-transaction-management.<env>`.",
    )
    dlq_topic: str | None = Field(
        None, pattern=_TOPIC_NAME, description="The DLQ. Unset: `<topic>.dlq.<env>`."
    )
    max_concurrency: int = Field(4, ge=1, description="Partitions that a process writes at once.")
    batch_size: int = Field(500, ge=1, le=10_000, description="Events in one transaction.")
    slow_write_ms: int = Field(2000, ge=1, description="A slower write halves the concurrency.")
    session_timeout_ms: int = Field(30_000, ge=1000, description="How soon the dead are replaced.")
    tls: KafkaTls | None = None
    sasl: KafkaSasl | None = None
    schema_registry: SchemaRegistrySettings | None = None

    @model_validator(mode="after")
    def _dlq_is_another_topic(self) -> Self:
        # Each DLQ record would be read as a bad event, and make another.
        if self.dlq_topic == self.topic:
            raise ValueError("dlqTopic must not be the events' topic")
        return self
