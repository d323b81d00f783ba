"""Endless streams of random vectors, drawn in blocks: one call of numpy serves many steps."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from stepforge import Array

_FIRST_BLOCK = 16
_RESCALE_EVERY = 8
_BLOCK_NUMBERS = 16_384


class Steps:
    """The rows of `draw((rows, n))`, each times a size.

    While the size stays the same, the rest of the block is scaled at once.
    """

    def __init__(self, draw: Callable[[tuple[int, int]], Array], n: int) -> None:
        self._blocks = _blocks(draw, n)
        self._block = self._scaled = np.zeros((0, n))
        self._row = self._rows = 0
        self._size = self._scaled_size = math.nan

    def take(self, size: float) -> Array:
        """Return the next row times `size`."""
        row = self._row
        if row == self._rows:
            self._block = next(self._blocks)
            row, self._rows, self._scaled_size = 0, len(self._block), math.nan
        self._row = row + 1
        if size == self._scaled_size:
            return self._scaled[row]  # type: ignore[no-any-return]
        if size == self._size and not row % _RESCALE_EVERY:
            self._scaled, self._scaled_size = self._block * size, size
        self._size = size
        return self._block[row] * size  # type: ignore[no-any-return]


def in_blocks(draw: Callable[[tuple[int, int]], Array], n: int) -> Iterator[Array]:
    """Yield the rows of `draw((rows, n))` for ever, in blocks that grow to a bounded size."""
    for block in _blocks(draw, n):
        yield from block


def _blocks(draw: Callable[[tuple[int, int]], Array], n: int) -> Iterator[Array]:
    rows = _FIRST_BLOCK
    while True:
        rows = max(1, min(2 * rows, _BLOCK_NUMBERS // n))
        yield draw((rows, n))


def normalised(block: Array) -> Array:
    """Return `block` with each row brought to length one."""
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", block, block))
    return block / lengths[:, None]


def unit_vectors(rng: np.random.Generator, n: int) -> Iterator[Array]:
    """Yield vectors that are uniform on the unit sphere."""
    return in_blocks(lambda shape: normalised(rng.standard_normal(shape)), n)


def unit(vector: Array) -> Array | None:
    """Return `vector` at length one, however tiny or huge; None if it is zero or not finite."""
    square = float(vector.dot(vector))
    if 1e-200 < square < 1e200:
        return vector * (1 / math.sqrt(square))
    largest = float(np.abs(vector).max())
    return unit(vector / largest) if 0 < largest < math.inf else None
