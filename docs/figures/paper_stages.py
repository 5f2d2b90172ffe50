"""Draw paper-stages.png: each step of the paper's method on a simulated wrist."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xcadence as xc

acc, _ = xc.simulate("50s", walking_share=1, seed=3)
signal = xc.detrend(xc.magnitude(acc)).squeeze().compute()
stages = {
    "1. stft: a line at every harmonic": xc.stft,
    "2. istct: the mask": xc.istct,
    "3. dsstft: their product": xc.dsstft,
    "4. sst: sharp, with the harmonics": xc.sst,
    "4. dssst, and 5. its ridge (dashed)": xc.dssst,
}
figure, axes = plt.subplots(2, 3, figsize=(10, 5.4), layout="constrained")
seconds = signal.time / np.timedelta64(1, "s")
axes.flat[0].plot(seconds, signal, color="black", linewidth=0.8)
axes.flat[0].set(title="0. detrend(magnitude)", xlim=(20, 25), ylabel="Acceleration (g)")
for ax, (title, stage) in zip(axes.flat[1:], stages.items(), strict=True):
    amplitude = abs(stage(signal, hop=0.25)).sel(frequency=slice(0.3, 4.2)).compute()
    seconds = amplitude.time / np.timedelta64(1, "s")
    # A squeezed line is one bin wide, which is less than a pixel.
    shown = amplitude.rolling(frequency=5, center=True, min_periods=1).max()
    ax.pcolormesh(seconds, shown.frequency, shown, cmap="Greys", vmin=0)
    ax.set(title=title, xlim=(5, 45), ylabel="Frequency (Hz)")
ax.plot(seconds, xc.ridge(amplitude), color="#D55E00", dashes=(3, 6), linewidth=2)
for ax in axes.flat:
    ax.set_xlabel("Time (s)")
    ax.title.set_fontsize(10)
figure.savefig(Path(__file__).with_name("paper-stages.png"), dpi=90)
