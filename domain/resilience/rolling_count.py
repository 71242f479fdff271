from collections import deque

_SLICES = 10


class RollingCount:
    """Counts the events of the last few seconds, in constant memory.

    The window moves a tenth of its length at a time.
    """

    def __init__(self, window_seconds: float) -> None:
        self._slice_seconds = window_seconds / _SLICES
        # The number of each slice of time that had events, with their count. Oldest first.
        self._slices: deque[list[int]] = deque()
        self._total = 0

    def add(self, now: float) -> None:
        number = int(now / self._slice_seconds)
        if not self._slices or self._slices[-1][0] < number:
            self._expire(number)
            self._slices.append([number, 0])
        self._slices[-1][1] += 1
        self._total += 1

    def total(self, now: float) -> int:
        self._expire(int(now / self._slice_seconds))
        return self._total

    def _expire(self, current_number: int) -> None:
        while self._slices and self._slices[0][0] <= current_number - _SLICES:
            self._total -= self._slices.popleft()[1]
