"""Made-up clips: exact cadences and sharp edges, which no recording has, and signals to ignore.

Here z points upwards. The ranges are broad guesses at what bodies do, checked by eye against
recordings. They were compared in groups, on data sets left out of the fit, not tuned one by one.
"""

from xcadence._fit.synthetic.activities import arm_movement, exercise, fidget, jumping
from xcadence._fit.synthetic.signals import disturbance
from xcadence._fit.synthetic.walks import foot_walk, walk

__all__ = ["arm_movement", "disturbance", "exercise", "fidget", "foot_walk", "jumping", "walk"]
