"""A token bucket for each address, kept by each worker for itself."""

import math
import threading
import time

MOST_ADDRESSES = 10_000


class Throttle:
    def __init__(self, per_minute: float) -> None:
        self._per_minute = per_minute
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def charge(self, address: str, cost: float, spent: bool = False) -> int:
        """Take `cost` from the address's allowance and return 0, or return the seconds to wait.

        Work that is already `spent` is taken even if that leaves a debt.
        """
        if not self._per_minute:
            return 0
        with self._lock:
            now = time.monotonic()
            left, then = self._buckets.pop(address, (self._per_minute, now))
            left = min(self._per_minute, left + (now - then) * self._per_minute / 60)
            self._buckets[address] = left - cost * (spent or left >= cost), now
            if len(self._buckets) > MOST_ADDRESSES:
                del self._buckets[next(iter(self._buckets))]
        return max(0, math.ceil((cost - left) * 60 / self._per_minute))
