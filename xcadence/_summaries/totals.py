"""A run, or one of its locations, in a few figures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xcadence._summaries.survey import Survey, quantile_spm


@dataclass(frozen=True)
class Totals:
    """Sums over sensors: someone who wore two has their days, hours and steps counted twice."""

    n_subjects: int
    n_sensors: int
    n_days: int
    n_valid_days: int
    n_bouts: int
    recorded_hours: float
    wear_hours: float
    walking_hours: float
    steps: float
    cadence_median_spm: float

    @classmethod
    def of(cls, survey: Survey, location: str | None = None) -> Self:
        """Add up the sensors, at one location or at all."""
        digests = [one for one in survey.sensors if location in (None, one.location)]
        histograms = [counts for at, counts in survey.histograms.items() if location in (None, at)]
        return cls(
            n_subjects=len({one.subject for one in digests}),
            n_sensors=len(digests),
            n_days=sum(len(one.days["date"]) for one in digests),
            n_valid_days=sum(one.n_valid_days for one in digests),
            n_bouts=sum(one.n_bouts for one in digests),
            recorded_hours=float(sum(one.recorded_hours for one in digests)),
            wear_hours=float(sum(one.wear_hours for one in digests)),
            walking_hours=float(sum(one.walking_hours for one in digests)),
            steps=float(np.nansum([one.steps for one in digests])),
            cadence_median_spm=quantile_spm(np.sum(histograms, axis=0), 0.5),
        )
