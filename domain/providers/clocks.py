import random
import time
from collections.abc import Callable
from typing import NamedTuple


class Clocks(NamedTuple):
    """Where provider calls get the time and their randomness. Tests pass a simulated set."""

    monotonic: Callable[[], float] = time.monotonic
    # Breakers use wall time, because other processes read when they open.
    wall: Callable[[], float] = time.time
    random: Callable[[], float] = random.random


REAL_CLOCKS = Clocks()
