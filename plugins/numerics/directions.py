"""Endless streams of random vectors, drawn in blocks: one call of numpy serves many steps."""

from collections.abc import Callable, Iterator

import numpy as np

from stepforge import Array

_FIRST_BLOCK = 16
_BLOCK_NUMBERS = 16_384


def in_blocks(draw: Callable[[tuple[int, int]], Array], n: int) -> Iterator[Array]:
    """Yield the rows of `draw((rows, n))` for ever, in blocks that grow to a bounded size."""
    rows = _FIRST_BLOCK
    while True:
        rows = max(1, min(2 * rows, _BLOCK_NUMBERS // n))
        yield from draw((rows, n))


def normalised(block: Array) -> Array:
    """Return `block` with each row brought to length one."""
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", block, block))
    return block / lengths[:, None]


def unit_vectors(rng: np.random.Generator, n: int) -> Iterator[Array]:
    """Yield vectors that are uniform on the unit sphere."""
    return in_blocks(lambda shape: normalised(rng.standard_normal(shape)), n)
