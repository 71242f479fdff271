"""What a release is asked over REST."""

from tests.support.powerfill import RUNS
from tests.upgrade.scenario.answers import ask
from tests.upgrade.scenario.store_data import (
    LIMITED_TENANT,
    OPEN_BREAKER_TENANT,
    TENANTS,
    as_tenant,
)


async def record_rest_answers(gateway, openapi, stored):
    exchanges = []
    for tenant in (*TENANTS, LIMITED_TENANT, OPEN_BREAKER_TENANT):
        path = f"/api/v1/provider-health/summary?tenant_id={tenant}"
        exchanges.append(await _get(gateway, path, tenant))
    exchanges += [await _get(gateway, f"/jobs/{job_id}") for job_id in stored.jobs.values()]
    exchanges += [await _get(gateway, RUNS, tenant) for tenant in TENANTS]
    for tenant, run_id in stored.runs.values():
        exchanges.append(await _get(gateway, f"{RUNS}/{run_id}", tenant))
        for path in _report_paths(openapi, run_id):
            exchanges.append(await _get(gateway, path, tenant))
            exchanges.append(await _get(gateway, path, tenant, accept="text/csv"))
    assert {exchange.answer["status"] for exchange in exchanges} == {200}

    # A refusal is an answer too, and another tenant must still not see a run.
    _, run_id = stored.runs["complete"]
    for path in (f"{RUNS}/{run_id}", f"{RUNS}/{run_id}/guide", "/jobs/J20200101_000099"):
        exchanges.append(await _get(gateway, path, "acme"))
        assert exchanges[-1].answer["status"] == 404
    return exchanges


async def record_rest_next_pages(gateway, openapi, stored):
    """The second page of every list, asked for with the cursor that the release gave."""
    tenant, run_id = stored.runs["complete"]
    exchanges = []
    for path in (RUNS, *_report_paths(openapi, run_id)):
        cursor = (await _get(gateway, path, tenant, params={"limit": 1})).body["next_cursor"]
        assert cursor, f"{path} needs a second row, or its cursor goes untested."
        exchanges.append(await _get(gateway, path, tenant, params={**cursor, "limit": 1}))
        assert exchanges[-1].answer["status"] == 200
    return exchanges


async def record_rest_fetches(gateway):
    body = {"accountId": 123456, "sources": ["CDS", "CRO", "EXPERIMENT"], "experimentId": "x"}
    request = {"method": "POST", "json": body, "headers": {"ce-id": "recorded"}}
    exchanges = [
        await ask(gateway, f"POST {path}", url=path, **request)
        for path in ("/v1/data-provider/fetch", "/v1/fetch")
    ]
    assert {exchange.answer["status"] for exchange in exchanges} == {200}
    return exchanges


def _report_paths(openapi, run_id):
    prefix = f"{RUNS}/{{run_id}}/"
    paths = [p for p, item in openapi["paths"].items() if p.startswith(prefix) and "get" in item]
    assert paths, "The release's contract lists no reports."
    return [path.format(run_id=run_id) for path in paths]


async def _get(gateway, path, tenant="default", accept="application/json", **request):
    headers = {**as_tenant(tenant), "Accept": accept}
    name = f"GET {path} ({tenant}, {accept})"
    return await ask(gateway, name, method="GET", url=path, headers=headers, **request)
