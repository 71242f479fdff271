"""One use of each of the five systems, for tests of the ways that the product can be run."""

from tests.support.decisions import event, post
from tests.support.exports import ECHO, download, export
from tests.support.powerfill import RUNS, publish, rows
from tests.support.waiting import eventually


def settings(cds, bucket, topic):
    return {
        "providers": {
            "CDS": cds.settings(
                quota={"limit": 10_000, "onUnavailable": "refuse", "timeoutMs": 20_000}
            )
        },
        "export": bucket.settings(source={"query": ECHO}),
        **topic.settings(),
    }


async def tour(gateway, topic, name="tour"):
    assert await gateway.failure() is None

    job = await export(gateway, name)
    assert await download(gateway, job) == f"key,day,indicator\n{name},20240202,CLS\n".encode()

    async def stored():
        query = "query($id: ID!) { decision(transactionId: $id) { matchedRules { ruleId } } }"
        return await gateway.data(query, id=f"{name}-kafka")

    async def healthy():
        return (await gateway.health())["success_rate_1h"] == 1

    assert (await post(gateway, event(f"{name}-http"))).status_code == 202
    await topic.send(event(f"{name}-kafka"))
    assert await eventually(stored, 90) == {"matchedRules": [{"ruleId": "rule_001"}]}

    run_id = await publish(gateway)
    assert len(await rows(gateway, run_id, "guide")) == 4
    sheet = await gateway.get(f"{RUNS}/{run_id}/guide", headers={"Accept": "text/csv"})
    assert len(sheet.text.splitlines()) == 5
    await eventually(healthy)
