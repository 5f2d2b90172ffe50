"""The default estimator. docs/method-robust.md describes it; `estimator.track` runs its stages."""

from xcadence._core.robust.channels import HOP_SECONDS, working_axes
from xcadence._core.robust.estimator import MARGIN_SECONDS, track
from xcadence._core.robust.model import Model, load_model

__all__ = ["HOP_SECONDS", "MARGIN_SECONDS", "Model", "load_model", "track", "working_axes"]
