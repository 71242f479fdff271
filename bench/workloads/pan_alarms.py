"""False card-number alarms on a million ids of each kind."""

import random
import uuid

from stdnum import iban

from bench.measure import Size
from domain.formats.card_numbers import holds_pan

SAMPLES = 1_000_000


def german_iban(generator: random.Random) -> str:
    account = f"{generator.randrange(10**17, 9 * 10**17)}"
    return iban.format(f"DE{iban.calc_check_digits(f'DE00{account}')}{account}")


async def run(size: Size) -> None:
    generator = random.Random(1)
    kinds = {
        "UUIDs": lambda: uuid.UUID(int=generator.getrandbits(128), version=4),
        "32-digit hex ids": lambda: f"{generator.getrandbits(128):032x}",
        "millisecond timestamps, 2001 to 2065": lambda: generator.randrange(10**12, 3 * 10**12),
        "German mobile numbers after +": lambda: f"+49151{generator.randrange(10**8):08}",
        "Indonesian mobile numbers after +": lambda: f"+62812{generator.randrange(10**8):08}",
        "German IBANs in groups": lambda: german_iban(generator),
        "scores, as text": generator.random,
        **{
            f"{digits}-digit numbers": lambda n=digits: generator.randrange(10 ** (n - 1), 10**n)
            for digits in (12, 13, 15, 16, 18, 19)
        },
    }
    for name, make in kinds.items():
        alarms = sum(holds_pan(str(make())) for _ in range(size.of(SAMPLES)))
        print(f"{name}: {alarms:,}")
