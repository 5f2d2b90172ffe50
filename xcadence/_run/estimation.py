"""A run's choices for estimating cadence, and the lazy result that they give."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal, Self

import pandas as pd
import xarray as xr

from xcadence._model.errors import InputError
from xcadence._model.result import DEFAULT_HOP_SECONDS
from xcadence._model.units import MAX_RATE
from xcadence._pipeline.align import align
from xcadence._pipeline.estimate import estimate
from xcadence._pipeline.gait import gait_labels
from xcadence._pipeline.methods import choose_method
from xcadence._pipeline.options import check_hop, check_option
from xcadence._study import Study


@dataclass(frozen=True, kw_only=True)
class Estimation:
    """The options of a run that decide its stored result. `xcadence.run` describes them."""

    method: Literal["robust", "paper"] = "robust"
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS
    model: str | os.PathLike[str] | None = None
    nonwear_minutes: float = 60.0
    annotations: pd.DataFrame | None = None
    gait: Sequence[str] | None = None
    detect: bool = False
    local_time: bool | None = None

    @property
    def is_tracking_labels(self) -> bool:
        """Whether cadence is tracked under the labels of gait, and walking is not searched for."""
        return self.annotations is not None and not self.detect

    def with_labels_of(self, study: Study) -> Self:
        """Add a study's own labels. They steer the tracking only if it is said which are gait."""
        if self.annotations is not None or (labels := study.annotations()) is None:
            return self
        gait = self.gait or (None if self.detect else study.gait)
        return replace(self, annotations=labels, gait=gait, detect=self.detect or not gait)

    def check(self) -> None:
        """Refuse now what would otherwise be refused after hours of ingest."""
        choose_method(self.method, self.model, {})
        check_hop(self.hop, MAX_RATE)
        check_option("nonwear_minutes", self.nonwear_minutes)
        if self.gait and not self.is_tracking_labels:
            reason = "--detect, which ignores it" if self.detect else "no --annotations"
            raise InputError(f"Got --gait, but {reason}. Drop --gait, or change the other.")
        if self.local_time is not None and self.annotations is None:
            raise InputError(
                "Got a choice of clock for the annotations, but no --annotations. Drop it: a diary "
                "is always in local time."
            )
        if self.is_tracking_labels:
            self._gait_labels()

    def for_subjects(self, subjects: Sequence[str]) -> tuple[Self, list[str]]:
        """Leave out the labels of people who have no recording, and name those people.

        Their files could not be read, or they were removed. Neither may stop the others' run, even
        if they alone had a label of gait.
        """
        labels = self.annotations
        if labels is None or "subject" not in labels:
            return self, []
        is_stored = labels["subject"].isin(subjects)
        if not (absent := sorted(set(labels["subject"][~is_stored]))):
            return self, []
        kept = labels[is_stored] if is_stored.any() else None
        left = set() if kept is None else set(kept["activity"])
        gait = [name for name in self._gait_labels() if name in left] if not self.detect else []
        local_time = None if kept is None else self.local_time
        changed = replace(
            self, annotations=kept, gait=gait or None, detect=not gait, local_time=local_time
        )
        return changed, absent

    def estimate(self, recording: xr.DataArray) -> xr.Dataset:
        """Return the lazy result."""
        is_tracking = self.is_tracking_labels
        result = estimate(
            recording,
            method=self.method,
            hop=self.hop,
            model=self.model,
            nonwear_minutes=self.nonwear_minutes,
            annotations=self.annotations if is_tracking else None,
            gait=self.gait,
            local_time=self.local_time if is_tracking else None,
        )
        if self.annotations is None or is_tracking:
            return result
        return align(result, self.annotations, local_time=self.local_time)

    def _gait_labels(self) -> list[str]:
        labels = () if self.annotations is None else self.annotations["activity"].unique()
        return gait_labels(sorted(labels), self.gait)
