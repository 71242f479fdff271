from harness.samples import ABSENT, encoded, event

__all__ = ["ABSENT", "TEST_CARDS", "encoded", "event", "post"]

# The numbers that the card networks publish for testing.
TEST_CARDS = [
    *("4111111111111111", "4242424242424242", "4222222222222", "4917610000000000003"),
    *("5555555555554444", "5105105105105100", "2223003122003222", "378282246310005"),
    *("371449635398431", "6011111111111117", "6011000990139424", "3530111333300000"),
    *("3566002020360505", "30569309025904", "38520000023237", "36227206271667"),
    *("6200000000000005", "6205500000000000004", "6759649826438453"),
]


async def post(gateway, event, headers=None):
    return await gateway.post("/v1/decision-events", content=encoded(event), headers=headers)
