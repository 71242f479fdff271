"""Error handling, variables, batches, `node` and federation."""

import pytest

from tests.support.access import bearer, key
from tests.support.decisions import event, post
from tests.support.exports import ECHO, source, submit
from tests.support.powerfill import publish

TWO_PANELS = "{ exportQueue { pending } decisions(first: 1001) { totalCount } }"
PENDING = {"query": "{ exportQueue { pending } }"}
SUBMIT = """mutation { submitExportJob(
    inputs: [{indexKey: "A", effectiveDate: 20240202, asofindicator: "CLS"}]) { status } }"""
NODE = "query($id: ID!) { node(id: $id) { __typename id } }"
ENTITIES = """query($all: [_Any!]!) { _entities(representations: $all) {
    __typename ... on Node { id } } }"""


def codes(answer):
    return [error["extensions"]["code"] for error in answer.get("errors", [])]


@pytest.mark.parametrize(
    ("request_body", "data"),
    [
        ({"query": TWO_PANELS}, None),
        ({"query": TWO_PANELS, "onError": "HALT"}, None),
        (
            {"query": TWO_PANELS, "onError": "NULL"},
            {"exportQueue": {"pending": 0}, "decisions": None},
        ),
        (
            {"query": f"query @experimental_disableErrorPropagation {TWO_PANELS}"},
            {"exportQueue": {"pending": 0}, "decisions": None},
        ),
    ],
)
async def test_one_failed_panel_need_not_blank_the_screen(start, request_body, data):
    gateway = await start()
    for _ in range(2):  # The second request uses the plan that the first one made.
        answer = (await gateway.post("/graphql", json=request_body)).json()
        assert (answer["data"], codes(answer)) == (data, ["BAD_USER_INPUT"])


async def test_numbers_in_variables_are_taken_as_graphql_core_takes_them(start):
    gateway = await start()
    count = "query($n: Int) { decisions(first: $n) { totalCount } }"
    assert await gateway.data(count, n=1.0) == {"totalCount": 0}
    code, message = await gateway.error(count, n=1.5)
    assert (code, "1.5" in message, "Decimal" in message) == ("BAD_USER_INPUT", True, False)
    ingest = """mutation($amount: Float!) { ingestDecisionEvent(event: {
        transaction_id: "t", occurred_at: "2026-01-15T10:30:00Z", transaction: {
          card_id: "tok_a", amount: $amount, currency: "USD", country: "US"}}) { result } }"""
    assert await gateway.data(ingest, amount=1.1) == {"result": "CREATED"}
    assert await gateway.data('{ decision(transactionId: "t") { amount } }') == {"amount": "1.1"}


async def test_a_null_condition_under_an_empty_list_is_no_error(start):
    query = "query($on: Boolean = true) { decisions { nodes { amount @include(if: $on) } } }"
    assert await (await start()).data(query, on=None) == {"nodes": []}


async def test_a_batch_answers_in_order_and_one_wrong_operation_stops_no_other(start):
    gateway = await start(roles=["api"], export=source(ECHO))
    batch = [PENDING, {"query": SUBMIT}, {"query": "{ nothing }"}, 7, PENDING]
    before, submitted, wrong, no_object, after = (await gateway.post("/graphql", json=batch)).json()
    assert [each["data"]["exportQueue"]["pending"] for each in (before, after)] == [0, 1]
    assert submitted == {"data": {"submitExportJob": {"status": "SUBMITTED"}}}
    assert (codes(wrong), codes(no_object)) == (["GRAPHQL_VALIDATION_FAILED"], ["BAD_USER_INPUT"])
    assert (await gateway.post("/graphql", json=[])).status_code == 400


@pytest.mark.parametrize(
    ("limit", "value", "query"),
    [
        ("maxCost", 2500, "{ fetchSources(accountId: 1, sources: [CDS]) { __typename } }"),
        ("maxAliases", 5, "{ a: __typename b: __typename }"),
        ("maxTokens", 60, "{ " + "__typename " * 15 + "}"),
        ("maxQueryLength", 400, "{ __typename }".ljust(120)),
        ("maxBatchSize", 3, "{ __typename }"),
    ],
)
async def test_the_limits_hold_for_the_sum_and_nothing_runs_past_them(start, limit, value, query):
    gateway = await start(roles=["api"], export=source(ECHO), limits={limit: value})
    within = (await gateway.post("/graphql", json=[{"query": query}] * 2)).json()
    assert [codes(each) for each in within] == [[], []]
    past = await gateway.post("/graphql", json=[{"query": SUBMIT}, *[{"query": query}] * 3])
    assert f"limits.{limit}" in past.text
    assert await gateway.data(PENDING["query"]) == {"pending": 0}


@pytest.fixture
async def entities(start, cds):
    """A subgraph with one object of each kind, and each one's id and scope by its type."""
    scopes = ["exports:read", "decisions:read", "powerfill:read", "health:read"]
    keys = [key("all"), *(key(scope, [scope], ["a", "b"]) for scope in scopes)]
    gateway = await start(
        auth={"apiKeys": keys},
        graphql={"federation": True},
        export=source(ECHO),
        providers={"CDS": cds.settings()},
    )
    gateway.headers.update(bearer("all", "a"))
    await post(gateway, event("t"))
    health = await gateway.data("{ providerHealth { providers { id } } }")
    ids = {
        "ExportJob": await submit(gateway, "A"),
        "Decision": (await gateway.data('{ decision(transactionId: "t") { id } }'))["id"],
        "PowerFillRun": await publish(gateway),
        "ProviderHealth": health["providers"][0]["id"],
    }
    return gateway, dict(zip(ids, zip(ids.values(), scopes, strict=True), strict=True))


async def test_node_and_entities_hold_to_scopes_and_tenants(entities):
    gateway, objects = entities
    for kind, (its_id, its_scope) in objects.items():
        found = {"__typename": kind, "id": its_id}
        for _, scope in objects.values():
            for tenant in "ab":
                is_hidden = tenant == "b" and kind in ("PowerFillRun", "ProviderHealth")
                expected = None if is_hidden or scope != its_scope else found
                errors = [] if scope == its_scope else ["FORBIDDEN"]
                answer = await gateway.graphql(NODE, bearer(scope, tenant), id=its_id)
                assert (answer["data"]["node"], codes(answer)) == (expected, errors)
                if kind != "ProviderHealth":
                    answer = await gateway.graphql(ENTITIES, bearer(scope, tenant), all=[found])
                    assert (answer["data"]["_entities"], codes(answer)) == ([expected], errors)
    for unknown in ("", "J0", "Decision:", "ProviderHealth:a", "\x00"):
        assert await gateway.data(NODE, id=unknown) is None


async def test_a_wrong_representation_spoils_only_itself(entities):
    gateway, _ = entities
    sent = [{"__typename": "Decision", "transactionId": "t"}, {"__typename": "Decision"}, 1]
    answer = await gateway.graphql(ENTITIES, all=sent)
    assert [bool(each) for each in answer["data"]["_entities"]] == [True, False, False]
    assert codes(answer) == ["BAD_USER_INPUT"] * 2


async def test_the_command_prints_the_schema_that_a_router_reads(entities, commands, start):
    sdl = (await entities[0].data("{ _service { sdl } }"))["sdl"]
    printed = await commands.run(
        "schema", "--config", commands.config(graphql={"federation": True})
    )
    assert printed.output.strip() == sdl.strip()
    assert 'type ExportJob implements Node @key(fields: "id")' in sdl
    assert (await (await start()).error("{ _service { sdl } }"))[0] == "GRAPHQL_VALIDATION_FAILED"
