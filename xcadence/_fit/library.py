"""The labelled recordings, arranged so that a moment can be drawn from them fairly."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from xcadence._core.resample import resample
from xcadence._core.robust.estimator import STILL_G
from xcadence._core.robust.network import Floats
from xcadence._fit import playback
from xcadence._fit.clips import CADENCE, CLIP_RATE, TICK_RATE, WALKING, Clip, label
from xcadence._fit.recordings import Labelled

#: Each kind (a group's activity) gets a share that grows with the square root of its length, so
#: that long recordings do not drown rare ones. Kinds shorter than this get less than that.
_SHORT_KIND_SECONDS = 300


class Library:
    """Draws clips of movement from recordings.

    Attributes
    ----------
    has_cadence : bool
        Whether any movement has a known cadence.
    """

    def __init__(self, recordings: Sequence[Labelled]) -> None:
        self.has_cadence = False
        self._worn_together: list[list[Clip]] = []
        moments, kinds, interests = [np.empty((0, 3), np.intp)], [], []
        for recording in recordings:
            sensors = _clips(recording)
            each_second = sensors[0].labels[:, TICK_RATE // 2 :: TICK_RATE]
            power = np.array([s.acc.reshape(3, -1, CLIP_RATE).var(axis=2).sum(0) for s in sensors])
            sensor, second = np.nonzero((power > STILL_G**2) & np.isfinite(each_second[WALKING]))
            self.has_cadence |= bool(np.isfinite(each_second[CADENCE, second]).any())
            index = np.full_like(second, len(self._worn_together))
            moments.append(np.column_stack([index, sensor, second]))
            kinds += [(recording.group, activity) for activity in recording.activity[second]]
            interests += [_interest(each_second[CADENCE])] * len(second)
            self._worn_together.append(sensors)
        lengths = Counter(kinds)
        self._moments = np.concatenate(moments)
        rarity = 1 / np.sqrt([lengths[kind] + _SHORT_KIND_SECONDS for kind in kinds])
        self._shares = np.cumsum(rarity * interests)

    def draw(self, rng: np.random.Generator, n_ticks: int) -> Clip:
        """Play up to ``n_ticks`` round a random second."""
        moment = np.searchsorted(self._shares, rng.random() * self._shares[-1])
        recording, sensor, second = self._moments[moment]
        sensors = self._worn_together[recording]
        return playback.play(rng, sensors[sensor], sensors, second, n_ticks)


def _clips(recording: Labelled) -> list[Clip]:
    labels, n_samples = label(recording), len(recording.gait) * CLIP_RATE
    return [
        Clip(resample(acc.T, recording.rate, CLIP_RATE, 0.0, n_samples), labels)
        for acc in recording.acc
    ]


def _interest(cadence: Floats) -> float:
    """Weigh a recording by what it can teach: more for a known cadence, most if that varies."""
    changes = np.abs(np.diff(np.log(cadence)))
    changes = changes[np.isfinite(changes)]
    return 2 + 40 * min(float(changes.mean()), 0.18) if len(changes) else 1.0
