"""Count, mean and variance of values that arrive in parts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Moments:
    """The number of some values, their mean, and their summed squared deviations from it."""

    n: int
    mean: float
    squares: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> Self:
        """Describe one value or more."""
        mean = values.mean(dtype=np.float64)
        return cls(len(values), mean, np.square(values - mean).sum())

    @classmethod
    def pooled(cls, parts: Iterable["Moments"]) -> Self:
        """Describe the values of one part or more together."""
        n, means, squares = np.array([(part.n, part.mean, part.squares) for part in parts]).T
        mean = np.average(means, weights=n)
        return cls(int(n.sum()), mean, squares.sum() + (n * (means - mean) ** 2).sum())

    @property
    def variance(self) -> float:
        """The sample variance, which one value does not have."""
        return self.squares / (self.n - 1) if self.n > 1 else np.nan

    @property
    def sd(self) -> float:
        """The sample standard deviation."""
        return float(np.sqrt(self.variance))


class SubjectMoments(dict[str, Moments]):
    """The moments of each subject's values."""

    def add(self, subject: str, part: Moments) -> None:
        """Take the moments of further values of a subject."""
        self[subject] = Moments.pooled([self[subject], part]) if subject in self else part

    def of_frames(self) -> Moments:
        """The moments of all the values, whoever they belong to."""
        return Moments.pooled(self.values())

    def means(self) -> NDArray[np.float64]:
        """Each subject's mean."""
        return np.array([moments.mean for moments in self.values()])
