"""What Schemathesis cannot learn from the contracts."""

import schemathesis
from hypothesis import strategies as st
from schemathesis.graphql import nodes
from schemathesis.specs.graphql import validation

schemathesis.graphql.scalar("BigInt", st.integers(-1, 2**63).map(str).map(nodes.String))
schemathesis.graphql.scalar("JSON", st.text().map(nodes.String) | st.just(nodes.Object([])))

# It knows only Apollo's codes for a client's mistake, and takes any other for a server's.
validation.CLIENT_ERROR_MARKERS |= {
    *("NOT_FOUND", "CONFLICT", "STALE", "LIMIT_EXCEEDED", "SCHEMA_INVALID", "PAN_DETECTED")
}


@schemathesis.hook
def filter_case(context, case):
    """Two leniencies that OpenAPI cannot state. The fetch page of the manual gives both."""
    null_experiment = isinstance(case.body, dict) and case.body.get("experimentId", "") is None
    headers = case.headers or {}
    return not null_experiment and ("message-id" not in headers or "ce-id" in headers)
