"""Evenly spaced elapsed times, held as a rate and a range of sample numbers."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class TimeGrid:
    """The samples ``first, first + step, ...`` of a grid whose sample ``k`` is at ``k / rate``.

    Whole sample numbers make equality exact, and keep a slice on the grid that it was cut from.
    """

    rate: float
    n_samples: int
    first: int = 0
    step: int = 1

    @property
    def numbers(self) -> range:
        """The sample numbers."""
        return range(self.first, self.first + self.n_samples * self.step, self.step)

    def with_numbers(self, numbers: range) -> Self:
        """Return other samples of the same grid."""
        return type(self)(self.rate, len(numbers), numbers.start, numbers.step)

    def elapsed_ns(self, positions: ArrayLike) -> NDArray[np.int64]:
        """Return the elapsed nanoseconds at positions counted from the first sample."""
        numbers = self.first + self.step * np.asarray(positions, dtype=np.int64)
        elapsed: NDArray[Any] = np.rint(numbers * (1e9 / self.rate))
        return elapsed.astype(np.int64)

    def n_before(self, elapsed_ns: int) -> int:
        """Count the samples that are earlier than a time."""
        return bisect_left(range(self.n_samples), elapsed_ns, key=lambda k: int(self.elapsed_ns(k)))
