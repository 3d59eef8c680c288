"""Random draws keyed by seed, household, year and purpose.

No draw depends on the order of any other, so results ignore the number of threads, and a reform
and its baseline give each household the same luck.
"""

import hashlib
from enum import IntEnum

import numpy as np

from abm.arrays import Floats, Ints
from abm.solver.compiled import allocating_kernel, inlined
from abm.solver.single import log, single


class Purpose(IntEnum):
    LIFESPAN = 1
    TYPE = 2
    TASTE = 3
    BEREAVEMENT = 4
    PARENT_AGE = 5
    PARENT = 6
    MIGRATION = 7
    OPENING = 8
    FIRST_INHERITANCE = 9
    SAMPLE = 10
    EARNINGS = 11


def key(seed: int, year: int, purpose: Purpose) -> np.uint64:
    """Return the key that, with a household's identity, fixes a draw."""
    digest = hashlib.blake2b(f"{seed} {year} {purpose:d}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def bits(stream: np.uint64, identity: int) -> np.uint64:
    """Return 64 random bits: the output of Steele, Lea and Flood's SplitMix64 at this position."""
    x = stream + np.uint64(identity) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def uniform(stream: np.uint64, identity: int) -> float:
    """Return a draw strictly between 0 and 1."""
    return (np.int64(bits(stream, identity) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def fill_gumbel(stream: np.uint64, identities: Ints, draws: Floats) -> None:
    """Draw from the standard Gumbel distribution, in single precision."""
    for i in range(len(draws)):
        whole = single(np.int32(bits(stream, identities[i]) >> np.uint64(41)))
        draws[i] = (whole + single(0.5)) * single(2.0**-23)
    for _ in range(2):  # short loops overlap better than one long one
        for i in range(len(draws)):
            draws[i] = -log(draws[i])


@allocating_kernel
def uniforms(stream: np.uint64, identities: Ints) -> Floats:
    draws = np.empty(len(identities))
    for i in range(len(identities)):
        draws[i] = uniform(stream, identities[i])
    return draws


def spread_evenly(stream: np.uint64, batches: Ints, places: Ints, stride: float) -> Floats:
    """Return uniform draws that cover (0, 1) evenly within each batch, whatever its size.

    Each batch starts at random and goes on in steps of an irrational `stride`. Death rates and
    earnings states then come out as planned, and not only on average.
    """
    return np.maximum((uniforms(stream, batches) + places * stride) % 1.0, 1e-12)
