"""Drawing clips from labelled recordings, so that rare activities are not drowned by long ones."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xcadence._core.resample import resample
from xcadence._core.robust.estimator import LEAST_MOVEMENT_G
from xcadence._core.robust.network import Floats
from xcadence._fit.clips import CADENCE, CLIP_RATE, TICK_RATE, WALKING, Clip, Excerpt, label
from xcadence._fit.recordings import Labelled

# Each activity of each group gets a share that grows with the square root of its length. This is
# added to the length, so that a few seconds of some activity are not repeated without end.
_SHORT_ACTIVITY_SECONDS = 300

# Timed steps teach the cadence as well as detection, so they are drawn twice as often. Uneven
# walking is the hardest and scarcest material: stop-and-go walking changes by about 10 % from one
# second to the next, and is drawn about six times as often. The cap guards against noisy labels.
_TIMED_PRIORITY, _PRIORITY_PER_CHANGE, _LARGEST_CHANGE = 2.0, 40.0, 0.18


class Sampler:
    """Draws labelled seconds of movement from recordings.

    Attributes
    ----------
    has_cadence : bool
        Whether any movement has a known cadence.
    has_movement, has_other_activity : bool
        Whether any movement is labelled, and whether any is known not to be walking.
    """

    def __init__(self, recordings: Sequence[Labelled]) -> None:
        self.has_cadence = False
        self._worn_together: list[list[Clip]] = []
        moments, activities, priorities = [np.empty((0, 3), np.intp)], [], []
        sites: list[str] = []
        is_other = [np.empty(0, np.bool_)]
        for recording in recordings:
            sensors = _clips(recording)
            each_second = sensors[0].labels[:, TICK_RATE // 2 :: TICK_RATE]
            power = np.array([s.acc.reshape(3, -1, CLIP_RATE).var(axis=2).sum(0) for s in sensors])
            usable = (power > LEAST_MOVEMENT_G**2) & np.isfinite(each_second[WALKING])
            sensor, second = np.nonzero(usable)
            self.has_cadence |= bool(np.isfinite(each_second[CADENCE, second]).any())
            index = np.full_like(second, len(self._worn_together))
            moments.append(np.column_stack([index, sensor, second]))
            is_other.append(recording.gait[second] == 0)
            activities += [(recording.group, name) for name in recording.activity[second]]
            names = [location.split("_")[-1] for location in recording.locations]
            sites += [names[number] for number in sensor]
            priorities += [_priority(each_second[CADENCE])] * len(second)
            self._worn_together.append(sensors)
        lengths = Counter(activities)
        shares = priorities / np.sqrt([lengths[a] + _SHORT_ACTIVITY_SECONDS for a in activities])
        other = np.concatenate(is_other)
        shares[~other] = _favour_rare_sites(shares[~other], np.array(sites, np.str_)[~other])
        self._moments = np.concatenate(moments)
        self._shares = np.cumsum(shares)
        self._other_shares = np.cumsum(shares * other)
        self.has_movement = bool(len(shares))
        self.has_other_activity = bool(self._other_shares.any())

    def draw(self, rng: np.random.Generator, *, other_activity: bool = False) -> Excerpt:
        """Choose a second of any movement, or only of movement that is not walking."""
        shares = self._other_shares if other_activity else self._shares
        moment = np.searchsorted(shares, rng.random() * shares[-1])
        recording, sensor, second = self._moments[moment]
        sensors = self._worn_together[recording]
        return Excerpt(sensors[sensor], sensors, int(second))


def _clips(recording: Labelled) -> list[Clip]:
    labels, n_samples = label(recording), len(recording.gait) * CLIP_RATE
    return [
        Clip(resample(acc.T, recording.rate, CLIP_RATE, 0.0, n_samples), labels)
        for acc in recording.acc
    ]


def _favour_rare_sites(shares: NDArray[np.float64], sites: NDArray[np.str_]) -> NDArray[np.float64]:
    """Draw more gait from the sites that have under an eighth of it, such as the foot."""
    site = np.unique(sites, return_inverse=True)[1]
    shortfall = shares.sum() / 8 / np.bincount(site, shares)
    # The cap keeps a site with a few seconds from being repeated without end.
    return np.asarray(shares * np.sqrt(np.clip(shortfall, 1, 6))[site])


def _priority(cadence: Floats) -> float:
    """Weigh a recording by what it can teach: more for a known cadence, most if that varies."""
    changes = np.abs(np.diff(np.log(cadence)))
    changes = changes[np.isfinite(changes)]
    if not len(changes):
        return 1.0
    return _TIMED_PRIORITY + _PRIORITY_PER_CHANGE * min(float(changes.mean()), _LARGEST_CHANGE)
