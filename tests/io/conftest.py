import random

import pytest

PIECES = [bytes([byte]) for byte in b"()[]{}'\":;,=>#!.-/\\* \n\r\t019eA\0\xff"] + ["²".encode(), b"9" * 5000]


@pytest.fixture
def mutations():
    """Seeded variants of some bytes, each with a few pieces added, dropped, repeated or moved."""

    def mutate(original, count):
        rng = random.Random(original)
        for _ in range(count):
            data = original
            for _ in range(rng.choice([1, 1, 2, 4])):
                at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
                added = rng.choice([b"", rng.choice(PIECES), data[other : other + rng.randint(1, 20)]])
                data = data[:at] + added + data[at + rng.choice([0, 0, 1, 1, 7, 40]) :]
            yield data

    return mutate
