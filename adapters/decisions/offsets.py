"""Asks the brokers where partitions start and end."""

from aiokafka import AIOKafkaConsumer, TopicPartition


async def offset_ranges(
    client: AIOKafkaConsumer, partitions: list[TopicPartition]
) -> dict[TopicPartition, range]:
    """The offsets that each partition still holds."""
    starts = await client.beginning_offsets(partitions)
    ends = await client.end_offsets(partitions)
    return {each: range(starts[each], ends[each]) for each in partitions}
