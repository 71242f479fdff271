"""Requests past each default limit: the setting that refuses it, the path, and the body."""

import json
from collections.abc import Callable


def graphql(query: str) -> tuple[str, Callable[[], bytes]]:
    return "/graphql", lambda: json.dumps({"query": query}).encode()


def doubling(body: str) -> str:
    steps = (f"fragment F{n + 1} on Query {{ {body.format(f'...F{n}')} }}" for n in range(30))
    return f"{{ ...F30 }} fragment F0 on Query {{ __typename }} {' '.join(steps)}"


def aliased(count: int, field: str) -> str:
    return "{" + " ".join(f"a{number}: {field}" for number in range(count)) + "}"


def fragments(count: int) -> str:
    spreads = " ".join(f"...F{n}" for n in range(count))
    return f"{{{spreads}}}" + "".join(f"fragment F{n} on Query {{f{n}}}" for n in range(count))


THREE_CALLS = "fetchSources(accountId: 1, sources: [CDS CRO EXPERIMENT]) { __typename }"
PAGES = "{ exportJobs(first: 1000) { nodes { inputs(first: 1000) { nodes { status } } } } }"

PAST_A_LIMIT = {
    "a 20 MB body": ("maxBodyBytes", "/graphql", lambda: b" " * 20_000_000),
    "a 40 MB job": ("maxJobBytes", "/jobs", lambda: b" " * 40_000_000),
    "ten million values": ("maxJsonValues", "/jobs", lambda: b"[" + b"[]," * 10_000_000 + b"1]"),
    "JSON nested 500,000 deep": ("maxJsonDepth", "/v1/fetch", lambda: b"[" * 500_000),
    "JSON nested 65 deep": ("maxJsonDepth", "/graphql", lambda: b"[" * 65 + b"]" * 65),
    "a 900,000-character string": ("maxQueryLength", *graphql(f'{{ a(b: "{"x" * 900_000}") }}')),
    "5,000 aliases": ("maxTokens", *graphql(aliased(5000, "__typename"))),
    "1,500 aliases": ("maxAliases", *graphql(aliased(1500, "__typename"))),
    "16 levels": ("maxDepth", *graphql("{ a" * 16 + "}" * 16)),
    "1,500 levels": ("maxDepth", *graphql("{ a" * 1500 + "}" * 1500)),
    "a fragment that doubles 30 times": ("maxRepeats", *graphql(doubling("{0} {0}"))),
    "the same under aliases": ("maxAliases", *graphql(doubling("a: x {{ {0} }} b: x {{ {0} }}"))),
    "a field 1,200 times": (
        "maxRepeats",
        *graphql("{" + "providerHealth { tenantId }" * 1200 + "}"),
    ),
    "500 fragments in one place": ("maxRepeats", *graphql(fragments(500))),
    "nested pages of 1,000": ("maxCost", *graphql(PAGES)),
    "210 provider calls": ("maxCost", *graphql(aliased(70, THREE_CALLS))),
}
