"""False card-number alarms on a million ids of each kind."""

import random
import uuid

from bench.measure import Size
from domain.formats.card_numbers import holds_pan

SAMPLES = 1_000_000


async def run(size: Size) -> None:
    generator = random.Random(1)
    kinds = {
        "UUIDs": lambda: uuid.UUID(int=generator.getrandbits(128), version=4),
        "32-digit hex ids": lambda: f"{generator.getrandbits(128):032x}",
        "millisecond timestamps, 2001 to 2065": lambda: generator.randrange(10**12, 3 * 10**12),
        **{
            f"{digits}-digit numbers": lambda n=digits: generator.randrange(10 ** (n - 1), 10**n)
            for digits in (12, 13, 16, 18, 19)
        },
    }
    for name, make in kinds.items():
        alarms = sum(holds_pan(str(make())) for _ in range(size.of(SAMPLES)))
        print(f"{name}: {alarms:,}")
