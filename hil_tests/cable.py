"""A serial cable with faults, between the host's link library and the port."""

import math
import random

DAMAGE = {
    "dropped": lambda byte, chance: b"",
    "flipped": lambda byte, chance: bytes([byte ^ 1 << chance.randrange(8)]),
    "duplicated": lambda byte, chance: bytes([byte, byte]),
    "inserted": lambda byte, chance: bytes([chance.choice(b"\xa5\x5a\x03\x04\0\xff"), byte]),
}


class Noise:
    """One direction's damage. `gaps` are the counts of sound bytes before each one that is hit."""

    def __init__(self, kinds, gaps):
        self.kinds, self.hits = list(kinds), 0
        self._chance, self._gaps = random.Random(0), iter(gaps)
        self._next = next(self._gaps)

    @classmethod
    def one_in(cls, count, seed):
        chance = random.Random(seed)
        return cls(DAMAGE, iter(lambda: int(chance.expovariate(1 / count)), None))

    def __call__(self, data):
        passed = b""
        while self._next < len(data):
            harm = DAMAGE[self._chance.choice(self.kinds)]
            passed += data[: self._next] + harm(data[self._next], self._chance)
            data, self._next = data[self._next + 1 :], next(self._gaps, math.inf)
            self.hits += 1
        self._next -= len(data)
        return passed + data


class Cable:
    """Counts the bytes of both directions, and is pulled out when `pulled_at` have passed."""

    def __init__(self, port, to_cart=bytes, to_host=bytes, pulled_at=None):
        self.port, self.to_cart, self.to_host = port, to_cart, to_host
        self.pulled_at = pulled_at
        self.bytes = 0

    @property
    def in_waiting(self):
        return self.port.in_waiting

    def _carried(self, data):
        left = len(data) if self.pulled_at is None else self.pulled_at - self.bytes
        self.bytes += min(len(data), left)
        return data[:left]

    def read(self, size):
        data = self.port.read(size)
        if self._carried(data) != data:
            raise OSError("the cable was pulled")
        return self.to_host(data)

    def write(self, data):
        carried = self._carried(data)
        self.port.write(self.to_cart(carried))
        if carried != data:
            raise OSError("the cable was pulled")

    def close(self):
        self.port.close()
