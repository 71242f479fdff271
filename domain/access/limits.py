"""Bounds on what one request may ask for."""

from pydantic import Field

from domain.settings import Section

_MIB = 1024 * 1024


class Limits(Section):
    max_body_bytes: int = Field(_MIB, ge=1, description="A request body or WebSocket message.")
    max_job_bytes: int = Field(32 * _MIB, ge=1, description="The body of `POST /jobs`.")
    max_upload_bytes: int = Field(1024 * _MIB, ge=1, description="A PowerFill table.")
    body_idle_seconds: float = Field(30, gt=0, description="Silence in the middle of a request.")
    max_json_depth: int = Field(64, ge=2, description="Nesting in a JSON body.")
    max_json_values: int = Field(1_000_000, ge=1, description="Values in a JSON body.")
    max_query_length: int = Field(100_000, ge=1, description="Characters in a GraphQL query.")
    max_tokens: int = Field(5000, ge=1, description="Tokens in a GraphQL query.")
    max_depth: int = Field(15, ge=1, description="Nesting of GraphQL fields.")
    max_aliases: int = Field(100, ge=0, description="Aliases, with fragments written out.")
    max_repeats: int = Field(64, ge=1, description="Copies of a field, or fragments, in one place.")
    max_cost: int = Field(200_000, ge=1, description="See [limits](security.md#limits).")
    max_batch_size: int = Field(100, ge=1, description="GraphQL operations in one POST.")
    max_subscriptions: int = Field(100, ge=1, description="Operations at once on a WebSocket.")
    requests_per_second: float | None = Field(None, gt=0, description="For each caller, a process.")
    statement_timeout_ms: int = Field(30_000, ge=1, description="One database statement.")
