"""Random numbers inside kernels.

Passing a numpy Generator to a kernel costs microseconds per call and seconds to compile. A
stream is one word of SplitMix64 state (Steele, Lea and Flood, 2014), seeded from the run's
generator, so the run still has a single source of randomness.
"""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel


def new_stream(rng: Rng) -> Array:
    return rng.bit_generator.random_raw(1)


@kernel(allocates=False, inline=True)
def random_bits(stream: Array) -> np.uint64:
    z = stream[0] + np.uint64(0x9E3779B97F4A7C15)
    stream[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel(allocates=False, inline=True)
def uniform(stream: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(random_bits(stream) >> np.uint64(11))) * 2.0**-53


@kernel(allocates=False, inline=True)
def below(stream: Array, count: int) -> int:
    """A whole number in [0, count), for counts below 2**32."""
    return int(np.int64(((random_bits(stream) >> np.uint64(32)) * np.uint64(count)) >> 32))


@plain_at_first()
@kernel(allocates=False)
def shuffle(stream: Array, values: Array) -> None:
    for i in range(len(values) - 1, 0, -1):
        j = below(stream, i + 1)
        values[i], values[j] = values[j], values[i]
