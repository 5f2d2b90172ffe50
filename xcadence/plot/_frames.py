"""One subject's frames, loaded for a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.activity import labelled_activities
from xcadence._summaries.pieces import ResultPiece, read_pieces
from xcadence._summaries.rules import Rules
from xcadence.plot._checks import require_days, require_one


@dataclass(frozen=True)
class LoadedFrames:
    """The variables of a result as one piece, with the names of its activities."""

    piece: ResultPiece
    activities: dict[int, str]

    @classmethod
    def load(cls, result: xr.Dataset, names: Sequence[str]) -> Self:
        """Compute these variables and ``activity``, for a result of one subject."""
        result = as_result(result)
        require_one(result, "subject")
        names = (*names, "activity")
        pieces = list(read_pieces(result, names))
        subject = pieces[0].subject
        if not subject.n_frames:
            raise InputError("The result has no frames here. Select a span that holds data.")
        values = {name: np.hstack([piece.values[name] for piece in pieces]) for name in names}
        whole = ResultPiece(subject, slice(0, subject.n_frames), values)
        return cls(whole, labelled_activities(result))

    def part(self, frames: slice) -> Self:
        """Some of the frames."""
        start, stop, _ = frames.indices(len(self.seconds))
        first = self.piece.frames.start
        values = {name: array[:, start:stop] for name, array in self.piece.values.items()}
        piece = ResultPiece(self.piece.subject, slice(first + start, first + stop), values)
        return type(self)(piece, self.activities)

    def under(self, rules: Rules) -> Self:
        """The frames of the days asked for, without the cadences that are doubtful."""
        calendar = self.piece.subject.calendar
        numbers = calendar.number_of(calendar.day_of(self.piece.time_ns))
        included = np.flatnonzero(rules.includes(numbers))
        require_days(rules, numbers, len(included))
        part = self.part(slice(included[0], included[-1] + 1))
        return type(self)(part.piece.under(rules), self.activities)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.piece.values[name]

    @property
    def seconds(self) -> NDArray[np.float64]:
        """Elapsed time of each frame."""
        return self.piece.time_ns / 1e9

    @property
    def edges(self) -> NDArray[np.float64]:
        """Elapsed time of each frame, and of the end of the last."""
        return np.append(self.seconds, self.seconds[-1] + self.piece.subject.hop_seconds)
