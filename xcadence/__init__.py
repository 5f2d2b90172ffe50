"""Walking cadence, bouts and daily summaries from one accelerometer anywhere on the body.

Examples
--------
>>> import xcadence as xc
>>> acc, _ = xc.simulate("2min", cadence=1.8, walking_share=1)
>>> round(float(xc.estimate(acc).cadence.mean()), 1)
1.8
"""

# Each name is imported on first use, which keeps `import xcadence` and `xcadence --help` quick.
# __init__.pyi lists them, for this loader and for type checkers alike.
import lazy_loader

from xcadence._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
