"""What a release is asked over GraphQL. The selections come from its own schema."""

import json

from graphql import get_named_type, is_leaf_type, is_required_argument

from tests.upgrade.scenario.answers import ask
from tests.upgrade.scenario.store_data import (
    LIMITED_TENANT,
    OPEN_BREAKER_TENANT,
    TENANTS,
    as_tenant,
)

# A fetch adds to the stored attempts, so it is asked apart from the fields that only read.
_FETCH_FIELD = "fetchSources"


def select_all(field):
    """A selection of every field below `field`, at every depth."""
    kind = get_named_type(field.type)
    if is_leaf_type(kind):
        return ""
    return "{ " + " ".join(f"{name} {select_all(each)}" for name, each in kind.fields.items()) + "}"


async def record_graphql_answers(gateway, schema, stored):
    """Ask for every field of Query. One that needs arguments must have them listed below."""
    calls = {
        "powerFillRun": [(tenant, f'(id: "{run}")') for tenant, run in stored.runs.values()],
        "exportJob": [("default", f'(id: "{job}")') for job in stored.jobs.values()],
        "decision": [("default", f'(transactionId: "{name}")') for name in stored.stored_events],
        "decisionStats": [("default", "(bucket: DAY)")],
        "decisions": [("default", '(ruleId: "geo")'), ("default", "(decision: DECLINE)")],
        "providerHealth": [(LIMITED_TENANT, ""), (OPEN_BREAKER_TENANT, "")],
        _FETCH_FIELD: [],
    }
    exchanges = []
    for name, field in schema.query_type.fields.items():
        if any(map(is_required_argument, field.args.values())):
            assert name in calls, f"Query.{name} needs arguments. List some in {__name__}."
            without_arguments = []
        else:
            without_arguments = [(tenant, "") for tenant in TENANTS]
        for tenant, arguments in [*without_arguments, *calls.get(name, [])]:
            call = name + arguments
            exchanges.append(await _query(gateway, call, f"{call} {select_all(field)}", tenant))
    return exchanges


async def record_graphql_next_pages(gateway, schema, stored):
    """A page on each side of a cursor that the release gave, for every connection."""
    roots = schema.query_type.fields
    parents = {
        "": schema.query_type,
        f'powerFillRun(id: "{stored.runs["complete"][1]}")': roots["powerFillRun"].type,
        f'exportJob(id: "{stored.jobs["completed"]}")': roots["exportJob"].type,
    }
    exchanges = []
    for parent, kind in parents.items():
        for name, field in get_named_type(kind).fields.items():
            if "after" in field.args:
                exchanges += await _pages_beside_cursors(gateway, parent, name, field)
    return exchanges


async def record_graphql_fetch(gateway, schema):
    call = f'{_FETCH_FIELD}(accountId: 123456, sources: [CDS, CRO, EXPERIMENT], experimentId: "x")'
    selection = select_all(schema.query_type.fields[_FETCH_FIELD])
    return [await _query(gateway, _FETCH_FIELD, f"{call} {selection}")]


async def _pages_beside_cursors(gateway, parent, name, field):
    async def page(arguments):
        text = f"{name}({arguments}) {select_all(field)}"
        text = f"{parent} {{ {text} }}" if parent else text
        return await _query(gateway, f"{parent} {name}({arguments})".strip(), text)

    (value,) = (await page("first: 2")).body["data"].values()
    cursors = [json.dumps(edge["cursor"]) for edge in (value[name] if parent else value)["edges"]]
    assert len(cursors) == 2, f"{name} needs a second row, or its cursor goes untested."
    first, second = cursors
    return [await page(f"first: 1, after: {first}"), await page(f"last: 1, before: {second}")]


async def _query(gateway, name, text, tenant="default"):
    request = {"json": {"query": f"{{ {text} }}"}, "headers": as_tenant(tenant)}
    exchange = await ask(gateway, f"{name} ({tenant})", method="POST", url="/graphql", **request)
    assert "errors" not in exchange.body, f"The release refused {name}: {exchange.body['errors']}"
    return exchange
