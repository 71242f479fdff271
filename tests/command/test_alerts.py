"""The alerting rules agree with the manual and with `/metrics`. `make test-slow` evaluates them."""

import re

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.exports import export
from tests.support.manual import ROOT
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

(GROUP,) = yaml.safe_load((ROOT / "deploy/alerts.yaml").read_text())["groups"]


def test_each_rule_has_a_row_in_the_manual_and_a_test():
    names = sorted(rule["alert"] for rule in GROUP["rules"])
    manual = (ROOT / "docs/operations.md").read_text()
    assert sorted(re.findall(r"^\| `(Crossdock\w+)`", manual, re.M)) == names
    tests = (ROOT / "deploy/alerts_test.yaml").read_text()
    assert sorted(re.findall(r"- alertname: (\w+)", tests)) == names


async def test_every_metric_and_label_that_a_rule_names_is_served(start, cds, topic):
    gateway = await start(providers={"CDS": cds.settings()}, **topic.settings())
    await gateway.fetch("CDS")
    await export(gateway, "A")
    wanted = {
        (name, label)
        for rule in GROUP["rules"]
        for name, selector in re.findall(r"(crossdock_\w+)(\{.*?\})?", rule["expr"])
        for label in [
            None,
            *re.findall(r"(\w+)[=!]", selector),
            *re.findall(r"by \((\w+)", rule["expr"]),
        ]
    }
    assert len(wanted) > 15

    async def all_are_served():
        families = text_string_to_metric_families((await gateway.get("/metrics")).text)
        samples = [sample for family in families for sample in family.samples]
        wanted.difference_update((s.name, label) for s in samples for label in [None, *s.labels])
        print("Not served:", wanted)
        return not wanted

    await eventually(all_are_served)


async def test_an_api_process_reports_the_queue_and_the_databases_absence(
    start, stack, sql, monkeypatch
):
    monkeypatch.setattr("crossdock.composition.readiness.POLL_SECONDS", 0.05)
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    await sql.run("""INSERT INTO export_job (job_id, job_key, status, total_inputs)
        VALUES (gen_random_uuid(), 'waiting', 'SUBMITTED', 1)""")
    gateway = await start(roles=["api"], database={"url": relay.url})
    await eventually(lambda: gateway.metric("crossdock_export_queue_age_seconds"))
    await eventually(lambda: gateway.metric("crossdock_ready"))
    await relay.cut()

    async def is_not_ready():
        return "crossdock_ready 0.0" in (await gateway.get("/metrics")).text

    await eventually(is_not_ready)
