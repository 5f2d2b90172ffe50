"""The half of a run that starts from a stored recording: cadence, tables, report and catalog."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import pandas as pd
import xarray as xr

from xcadence._cli import console
from xcadence._cli.output import Output
from xcadence._model.errors import InputError
from xcadence._model.result import DEFAULT_HOP_SECONDS
from xcadence._model.units import MAX_RATE
from xcadence._pipeline.align import align
from xcadence._pipeline.estimate import estimate
from xcadence._pipeline.gait import gait_labels
from xcadence._pipeline.methods import choose_method
from xcadence._pipeline.options import check_hop
from xcadence._report.outputs import Findings, write_outputs
from xcadence._store import open_store, write_intake_catalog, write_result
from xcadence._summaries.daily import MIN_WEAR_HOURS


@dataclass(frozen=True)
class Analysis:
    """The user's choices for estimating and summarising."""

    method: Literal["robust", "paper"] = "robust"
    hop: float = DEFAULT_HOP_SECONDS
    model: Path | None = None
    annotations: pd.DataFrame | None = None
    gait: Sequence[str] | None = None
    detect: bool = False
    min_wear_hours: float = MIN_WEAR_HOURS

    def check(self) -> None:
        """Refuse now what would otherwise be refused after hours of ingest."""
        labels = self.annotations
        choose_method(self.method, self.model, {})
        check_hop(self.hop, MAX_RATE)
        if self.gait and (self.detect or labels is None):
            reason = "--detect, which ignores it" if self.detect else "no --annotations"
            raise InputError(f"Got --gait, but {reason}. Drop --gait, or change the other.")
        if labels is not None and not self.detect:
            gait_labels(sorted(labels["activity"].unique()), self.gait)

    def run(
        self,
        recording: xr.DataArray,
        output: Output,
        *,
        overwrite: bool,
        recordings_url: str | None = None,
        reference: xr.Dataset | None = None,
        failures: Sequence[tuple[Path, str]] = (),
    ) -> Findings:
        """Write everything but the recordings."""
        result = self._estimate(recording)
        with console.progress() as progress:
            # Progress begins once the store has taken the result, and only if it will change.
            remove_derived_once = cache(output.remove_derived)

            def on_writing(stage: str, done: int, total: int) -> None:
                remove_derived_once()
                progress(stage, done, total)

            write_result(result, output.result, overwrite=overwrite, progress=on_writing)
            findings = write_outputs(
                open_store(output.result),
                output.open_text,
                recording=recording,
                reference=reference,
                failures=failures,
                min_wear_hours=self.min_wear_hours,
                progress=progress,
            )
        write_intake_catalog(output.folder.url, recordings=recordings_url)
        return findings

    def _estimate(self, recording: xr.DataArray) -> xr.Dataset:
        labels = self.annotations
        is_tracked = labels is not None and not self.detect
        result = estimate(
            recording,
            method=self.method,
            hop=self.hop,
            model=self.model,
            annotations=labels if is_tracked else None,
            gait=self.gait,
        )
        if is_tracked:
            console.tell(f"Tracking cadence where the label is: {', '.join(result.attrs['gait'])}")
        return result if labels is None or is_tracked else align(result, labels)
