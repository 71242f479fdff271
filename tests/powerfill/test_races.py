"""A run that ends, or is replaced, between two steps of a request."""

import asyncio
from datetime import timedelta

import pytest

from persistence.powerfill.runs import PostgresRunStore
from tests.support.powerfill import RUNS, SMALL, begin, publish, report, rows


@pytest.mark.parametrize("slug", ["guide", "pooling-guide"], ids=["paged", "whole"])
async def test_a_run_purged_after_its_lookup_is_410_and_not_an_empty_report(
    start, monkeypatch, slug
):
    gateway = await start()
    old = await publish(gateway)
    reports = gateway.services.powerfill.reports
    look_up = reports.run

    async def look_up_then_replace(*arguments):
        monkeypatch.undo()
        view = await look_up(*arguments)
        await publish(gateway)
        await gateway.services.powerfill.publishing._store.purge(timedelta(0))
        return view

    monkeypatch.setattr(reports, "run", look_up_then_replace)
    answer = await report(gateway, old, slug)
    assert (answer["status"], answer["rows"]) == (410, [])


async def test_an_upload_that_outlasts_its_run_changes_no_report(start, monkeypatch):
    gateway = await start()
    run_id = await begin(gateway)
    load = PostgresRunStore.load

    async def load_while_the_run_ends(self, tenant, run, table, batches):
        loop = asyncio.get_running_loop()

        def late_batches():
            asyncio.run_coroutine_threadsafe(
                gateway.post(f"{RUNS}/{run_id}/complete"), loop
            ).result()
            yield from batches

        return await load(self, tenant, run, table, late_batches())

    monkeypatch.setattr(PostgresRunStore, "load", load_while_the_run_ends)
    changed = SMALL["loans"].replace("Old B", "Too late")
    late = await gateway.put(f"{RUNS}/{run_id}/tables/loans", content=changed)
    assert late.status_code == 409
    assert (await rows(gateway, run_id, "existing-disposition", "pool_name"))[1] == ("Old B",)
