"""`crossdock decisions replay`, on DLQ records as an earlier release or topic left them."""

from datetime import UTC, datetime, timedelta

from aiokafka.admin import NewTopic

from tests.support.decisions import event, post

LATER = {"evaluation_type": "MONITORING", "occurred_at": "2026-01-15T10:31:00Z"}


async def test_replay_recovers_an_evaluation_and_knows_a_topic_that_was_made_again(
    start, topic, commands, sql
):
    await topic.admin.create_topics([NewTopic(topic.broker.dlq_topic, 1, 1)])
    config = commands.config(database={"url": sql.url}, **topic.settings())
    await post(await start(), event("known"))
    wrapped = {"specversion": "1.0", "data": event("wrapped")}
    sent = [event("known", **LATER), wrapped, event("newcomer"), event("known")]
    places = await topic.send(*sent, partition=0)
    now = datetime.now(UTC)
    ids_and_times = [("known", now), (None, now), ("lost", now), (None, now - timedelta(days=1))]
    letters = [
        {
            "original_topic": topic.name,
            "original_partition": partition,
            "original_offset": offset,
            "transaction_id": name,
            "failed_at": failed_at,
        }
        for (partition, offset), (name, failed_at) in zip(places, ids_and_times, strict=True)
    ]
    await topic.send(*letters, topic=topic.broker.dlq_topic)
    for stored in (2, 0):
        replay = await commands.run("decisions", "replay", "--config", config)
        assert replay.output.splitlines()[:3] == [
            f"Stored: {stored}",
            f"Stored before: {2 - stored}",
            "No longer in the topic: 2",
        ], replay.errors
    assert await sql.column("SELECT transaction_id FROM transactions ORDER BY 1") == [
        "known",
        "wrapped",
    ]
    assert await sql.column("SELECT evaluation_type FROM transaction_evaluations") == ["MONITORING"]
