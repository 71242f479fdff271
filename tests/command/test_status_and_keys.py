import re

import yaml

from tests.support.access import bearer, key
from tests.support.exports import export


async def test_a_new_key_opens_the_gateway_to_the_commands(commands, start, cds, topic):
    made = await commands.run(
        "keys", "new", "--name", "on-call", "--scopes", "health:read,exports:read"
    )
    secret = re.match(r"Key: (\S+)", made.output)[1]
    (entry,) = yaml.safe_load(made.output[made.output.index("auth:") :])["auth"]["apiKeys"]
    assert secret not in str(entry)
    gateway = await start(
        roles=["api", "exports"],
        auth={"apiKeys": [entry, key("all")]},
        providers={"CDS": cds.settings(quota={"limit": 9})},
        **topic.settings(),
    )
    gateway.headers.update(bearer("all"))
    await gateway.fetch("CDS")
    job = await export(gateway, "[bold]EMPTY")
    await topic.send(b"waiting")

    refused = await commands.run("status", "--url", gateway.url)
    assert (refused.code, "--key" in refused.errors) == (1, True)
    partial = await commands.run("status", "--url", gateway.url, env={"CROSSDOCK_API_KEY": secret})
    assert re.search(r"cds\W+closed.*1 of 9", partial.output)
    assert re.search(rf"{job['jobId']}\W+1\W+inputs\[0\] \(\[bold\]EMPTY", partial.output)
    assert "Decision events: This credential lacks the scope 'decisions:read'" in partial.output
    whole = await commands.run("status", "--url", gateway.url, "--key", "all")
    assert re.search(rf"{topic.name}\W+consumer lag\W+1 ", whole.output)
    assert re.search(rf"{topic.broker.dlq_topic}\W+DLQ\W+the topic is missing", whole.output)


async def test_no_lag_is_shown_as_zero(start, commands, topic):
    gateway = await start(roles=["api"], **topic.settings())
    shown = await commands.run("status", "--url", gateway.url)
    assert re.search(rf"{topic.name}\W+consumer lag\W+0 ", shown.output)
