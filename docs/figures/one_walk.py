"""Draw one-walk.png, as docs/one-walk.md makes it: python docs/figures/one_walk.py."""

from pathlib import Path

import xcadence as xc

if __name__ == "__main__":
    acc, _ = xc.simulate("5min", start="2025-06-01 09:00")
    ax = xc.plot.cadence(xc.estimate(acc).compute())
    ax.figure.savefig(Path(__file__).with_name("one-walk.png"), dpi=110)
