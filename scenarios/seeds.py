"""Separate random streams from one seed.

A stream depends only on the seed and its own name, so changing one agent, or adding rooftop PV, leaves
the wind as it was, and any day can be drawn without the days before it.
"""

import hashlib

import numpy as np


def stream(seed: int, *name: object) -> np.random.Generator:
    digest = hashlib.sha256("\0".join(map(str, name)).encode()).digest()
    key = tuple(np.frombuffer(digest[:16], dtype="<u4").tolist())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
