"""Tell a device's sleep from its measurements, in exports that fill sleep with repeats."""

from collections.abc import Iterable, Iterator

import numpy as np

from xcadence._model.clock import SECOND_NS
from xcadence._readers.base import Idle, Samples


def idle_from_repeats(pieces: Iterable[Samples], rate: float) -> Iterator[Samples | Idle]:
    """Turn each second or more of identical rows into its first row and a span of idle sleep.

    A sensor's own noise never repeats a row for that long.
    """
    step_ns, least = round(SECOND_NS / rate), round(rate)
    # The last run of a piece may go on in the next. It waits, and once it is long enough to be
    # sleep only its last row need wait, so memory does not grow with the sleep.
    waiting: Samples | None = None
    asleep_since: int | None = None
    for piece in pieces:
        if waiting is not None:
            piece = Samples.join([waiting, piece])
        time_ns, values = piece.time_ns, piece.values
        repeats = (values[..., 1:] == values[..., :-1]).all(axis=(0, 1))
        repeats &= np.abs(np.diff(time_ns) - step_ns) <= SECOND_NS
        starts = np.flatnonzero(np.append(True, ~repeats))
        stops = np.append(starts[1:], len(time_ns))
        is_sleep = stops - starts >= least
        is_sleep[0] |= asleep_since is not None
        done = 0
        for start, stop in zip(starts[is_sleep], stops[is_sleep], strict=True):
            if asleep_since is None:
                # A file that is asleep from its beginning keeps two rows, to show its rate.
                last = start + (waiting is None and start == 0)
                yield piece[done : last + 1]
                asleep_since = int(time_ns[last]) + step_ns
            done = stop
            if stop < len(time_ns):
                yield Idle(asleep_since, int(time_ns[stop - 1]) + step_ns)
                asleep_since = None
        held_from = starts[-1] if asleep_since is None else len(time_ns) - 1
        if done < held_from:
            yield piece[done:held_from]
        waiting = piece[held_from:]
    if waiting is not None:
        end_ns = int(waiting.time_ns[-1]) + step_ns
        yield waiting if asleep_since is None else Idle(asleep_since, end_ns)
