"""From a reader's stamped rows to samples on an even grid.

``timeline`` decides which rows and stamps to trust: ``empty_rows`` takes out those without values,
``respace`` mends stamps that are coarse or come in bursts, and ``rate`` measures them. ``resample``
puts rows that have no gap between them on the grid, and ``regulariser`` strings such stretches,
gaps and idle sleep together. ``probe`` looks only at a file's beginning, to learn its clock and its
rate before a grid is chosen.
"""

from xcadence._readers.regularise.probe import Probe, clock_offset, probe
from xcadence._readers.regularise.rate import MIN_GAP_NS
from xcadence._readers.regularise.regulariser import GridPiece, Regulariser

__all__ = ["MIN_GAP_NS", "GridPiece", "Probe", "Regulariser", "clock_offset", "probe"]
