"""Draw robust-stages.png from simulated data: python docs/figures/robust_stages.py."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import softmax

import xcadence as xc
from xcadence._core.robust import estimator, evidence, features, load_model, network, spectra
from xcadence._core.robust.channels import EDGE, HOP_SECONDS, WORKING_RATE, split, working_axes
from xcadence._core.robust.harmonics import ADVANCE_SCALE

RATE, N_FRAMES = 100, 80


def main() -> None:
    """Follow a walk at the hip, which speeds up, through every stage."""
    steady = xc.simulate(60, locations=["hip"], cadence=1.8, walking_share=1, noise_g=0.03)[0]
    rest = xc.simulate(40, locations=["hip"], walking_share=0, noise_g=0.03)[0].values[0, 0]
    clock = np.arange(rest.shape[1]) / RATE
    truth = np.interp(clock, [16, 18, 26, 34], [1.5, 2.1, 2.1, 1.7])
    walk = steady.values[0, 0][:, (np.cumsum(truth) / 1.8).astype(int)]
    truth[(clock < 5) | (clock > 35)] = np.nan
    acc = np.where(np.isnan(truth), rest, walk)

    axes = working_axes(acc, RATE, 0.0, N_FRAMES)
    model, channels = load_model(), split(axes)
    seconds = np.arange(N_FRAMES // 2)
    logs = spectra.log_power(channels.movement, 2 * seconds)
    maps = evidence.inputs(channels, seconds)
    outputs = network.run(model.architecture.evidence, model.evidence, maps)
    odds = network.unpadded(evidence.logits(outputs), len(seconds))
    # The first four maps are the squeezed spectrum and the mask, each in two views.
    n_grid = len(spectra.GRID_HZ)
    by_view = network.unpadded(maps, len(seconds))[: 4 * n_grid].reshape(2, 2, n_grid, -1)
    chances = softmax(np.vstack([odds, 0 * seconds]), axis=0)[:-1]
    ridge = estimator.find_ridge(channels, model)
    cadence, confidence = estimator.track(axes, model)
    frame_seconds = np.arange(N_FRAMES) * HOP_SECONDS
    walked = np.isin(ridge.frames, np.flatnonzero(np.isfinite(cadence)))
    ridge_seconds = ridge.frames[walked] * HOP_SECONDS

    plt.rcParams.update({"font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left"})
    figure, grid = plt.subplots(4, 2, figsize=(10, 9), sharex=True, layout="constrained")
    signals, stft, squeezed, mask, weighed, advances, answer, trust = grid.ravel()

    movement = channels.movement[:, EDGE:-EDGE] + np.arange(3, -1, -1)[:, None]
    signals.plot(np.arange(movement.shape[1]) / WORKING_RATE, movement.T, lw=0.6, color="C0")
    signals.set(title="1. Channels, 1 g apart", xlim=(0, seconds[-1]))
    signals.set_yticks(range(4), ["z", "y", "x", "magnitude"])
    bins_hz = np.arange(1, logs.shape[1]) * WORKING_RATE / spectra.SPAN
    pictures = [
        (stft, "2. STFT of the axes", bins_hz, np.exp(logs[1, 1:] / 2)),
        (squeezed, "3. Synchrosqueezed", spectra.GRID_HZ, by_view[0, 1]),
        (mask, "3. De-shape mask", spectra.GRID_HZ, by_view[1, 1]),
        (weighed, "4, 5. Evidence, and the ridge", evidence.CANDIDATES_HZ, chances),
    ]
    for ax, title, hz, values in pictures:
        ax.pcolormesh(seconds, hz, values, cmap="Greys", vmin=0)
        ax.set(title=title, yscale="log", ylim=(0.27, 6), ylabel="Hz")
        ax.set_yticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
        ax.minorticks_off()
    weighed.plot(ridge_seconds, ridge.cadence[walked] / 2, color="C1", lw=1)

    values = network.unpadded(features.inputs(channels, ridge), len(walked))
    ahead = values[features.ADVANCE_ROWS][6:10, walked]
    for order, advance in enumerate(100 * ahead / ADVANCE_SCALE, 1):
        advances.plot(ridge_seconds + HOP_SECONDS / 2, advance, lw=0.9, label=f"{order}f")
    advances.set(title="6. Phase advances of four harmonics", ylabel="% ahead of the ridge")
    advances.legend(ncols=4, frameon=False, columnspacing=1, handlelength=1)
    answer.plot(clock, truth, color="0.75", lw=4, label="truth")
    answer.plot(frame_seconds, cadence, ".", color="C1", ms=4, label="estimate")
    answer.set(title="7. Cadence", ylabel="steps/s", xlabel="seconds")
    answer.legend(frameon=False)
    trust.plot(frame_seconds, confidence, ".", color="C1", ms=4)
    trust.set(title="7. Confidence", ylim=(0, 1.05), xlabel="seconds")
    figure.savefig(Path(__file__).with_name("robust-stages.png"), dpi=100)


if __name__ == "__main__":
    main()
