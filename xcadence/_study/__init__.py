"""From what a user names, be it files, folders, a manifest or a catalog, to a study's sources."""

from xcadence._study.input_options import InputOptions
from xcadence._study.plan import plan_study
from xcadence._study.study import Study

__all__ = ["InputOptions", "Study", "plan_study"]
