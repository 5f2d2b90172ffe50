"""Figures, in matplotlib.

Each function draws on ``ax``, or else on a new figure, and returns the axes. A figure of several
panels takes and returns an array of them. None changes matplotlib's settings.
"""

from xcadence.plot._bland_altman import bland_altman
from xcadence.plot._cadence import cadence
from xcadence.plot._day_by_hour import day_by_hour
from xcadence.plot._method import method
from xcadence.plot._steps import steps
from xcadence.plot._subject_means import subject_means
from xcadence.plot._time_frequency import time_frequency
from xcadence.plot._transforms import transforms
from xcadence.plot._wave_shape import wave_shape

__all__ = [
    "bland_altman",
    "cadence",
    "day_by_hour",
    "method",
    "steps",
    "subject_means",
    "time_frequency",
    "transforms",
    "wave_shape",
]
