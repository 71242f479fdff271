"""The time before the upgrade: a release stores data, answers questions, and is stopped."""

from dataclasses import dataclass

from tests.upgrade.scenario import graphql_questions, rest_questions, store_data
from tests.upgrade.scenario.answers import metric_types, statuses_and_media_types
from tests.upgrade.versions import stop

CLIENT_TENANTS = ("default", store_data.OPEN_BREAKER_TENANT)
TASK_KEY = "stored-by-the-release"


@dataclass
class Recording:
    """What the release stored and answered, which today's code is held to."""

    stored: store_data.StoredData
    openapi: dict
    metrics: dict
    other_routes: dict
    client_outcomes: dict
    fetches: list
    reads: dict  # Lists of exchanges that change nothing, by the kind of question.
    tables: dict


async def run_release(runner, schema, site):
    release, stored = runner.version, store_data.StoredData()

    gateway = await runner.serve(site.config)
    await store_data.load_indexes(runner, site)
    await site.run_manual_task(runner, release, TASK_KEY)
    await store_data.store_fetches(gateway, site)
    await store_data.store_exports(gateway, stored)
    await store_data.store_decisions(gateway, site, stored)
    await store_data.store_runs(gateway, stored)
    fetches = await rest_questions.record_rest_fetches(gateway)
    fetches += await graphql_questions.record_graphql_fetch(gateway, schema)
    client_outcomes = await runner.probe("use_client", gateway.url, *CLIENT_TENANTS)
    openapi = (await gateway.get("/openapi.json")).json()
    metrics = await metric_types(gateway)
    other_routes = await statuses_and_media_types(gateway, _paths_outside_the_contract(release))
    await stop(gateway)

    # With only the api role nothing runs in the background, so the answers hold still.
    gateway = await runner.serve(site.config, "--roles", "api")
    await store_data.leave_work_unfinished(gateway, site, stored)
    reads = {
        "rest": await rest_questions.record_rest_answers(gateway, openapi, stored),
        "rest_cursors": await rest_questions.record_rest_next_pages(gateway, openapi, stored),
        "graphql": await graphql_questions.record_graphql_answers(gateway, schema, stored),
        "graphql_cursors": await graphql_questions.record_graphql_next_pages(
            gateway, schema, stored
        ),
    }
    await stop(gateway)

    return Recording(
        stored=stored,
        openapi=openapi,
        metrics=metrics,
        other_routes=other_routes,
        client_outcomes=client_outcomes,
        fetches=fetches,
        reads=reads,
        tables=await runner.probe("dump_tables", site.data_dir),
    )


def _paths_outside_the_contract(release):
    contracts = [f"/contracts/{file.name}" for file in release.source.glob("**/contracts/*.*")]
    assert contracts, "The release has no folder of contracts."
    return ["/", "/graphql", "/healthz", "/readyz", "/metrics", "/openapi.json", *contracts]
