"""Choosing meters at random in a way that does not depend on their order or their batches."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from shedline.domain.arrays import Floats


def hash_uniform(meter_ids: Sequence[str], salt: str = "") -> Floats:
    """A number in [0, 1) for each meter that depends only on its id and the salt."""
    digests = b"".join(blake2b(f"{salt}\0{m}".encode(), digest_size=8).digest() for m in meter_ids)
    draws: Floats = (np.frombuffer(digests, dtype="<u8") >> 11).astype(np.float64) / 2**53
    return draws
