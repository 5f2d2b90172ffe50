"""A sensor's days side by side, each cut into equal parts of the clock, for figures."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.arrays import ratio
from xcadence._summaries.minutes import MINUTES_PER_DAY, Minutes
from xcadence._summaries.table import MG_PER_G


@dataclass(frozen=True)
class TimeOfDay:
    """Arrays of ``(day, part of the day)``. A repeated hour fills its parts twice."""

    steps: NDArray[np.float32]
    """NaN where no time was worn and searched."""
    movement_mg: NDArray[np.float32]
    """The mean of `Minutes.movement`; NaN where there are no data."""
    recorded_minutes: NDArray[np.float32]
    wear_minutes: NDArray[np.float32]

    @classmethod
    def of(cls, minutes: Minutes, part_minutes: int) -> Self:
        """Cut each of a sensor's days into parts of this length."""
        grid = minutes.grid
        shape = (len(grid.day_starts), MINUTES_PER_DAY // part_minutes)
        cells = grid.day_rows * shape[1] + grid.minute_of_day // part_minutes

        def sums(values: NDArray[np.float64]) -> NDArray[np.float32]:
            return np.bincount(cells, values, shape[0] * shape[1]).astype(np.float32).reshape(shape)

        movement_mg = ratio(sums(minutes.movement), sums(minutes.recorded)) * MG_PER_G
        return cls(
            steps=np.where(sums(minutes.searched) > 0, sums(minutes.steps), np.nan),
            movement_mg=movement_mg.astype(np.float32),
            recorded_minutes=sums(minutes.recorded),
            wear_minutes=sums(minutes.worn),
        )
