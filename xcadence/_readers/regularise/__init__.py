"""From a reader's stamped rows to samples on an even grid.

``timeline`` decides which stamps to trust, ``rate`` measures them, ``stretch`` resamples rows that
have no gap between them, and ``regulariser`` strings stretches, gaps and idle sleep together.
"""

from xcadence._readers.regularise.probe import Probe, probe
from xcadence._readers.regularise.regulariser import Regulariser
from xcadence._readers.regularise.stretch import Piece

__all__ = ["Piece", "Probe", "Regulariser", "probe"]
