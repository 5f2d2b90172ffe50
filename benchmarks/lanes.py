"""What `xcadence._core.lanes` gains over plain numba, in the layers of the default's networks.

Run it from the repository's root: ``python -m benchmarks.lanes``. It needs no data.
"""

import time
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

import xcadence as xc
from xcadence._core.robust import channels, estimator, features, load_model, network

RATE, N_FRAMES = 100, 3600


@numba.njit(fastmath=True, error_model="numpy")
def plain_layer(values: NDArray, starts: NDArray, weights: NDArray, out: NDArray) -> None:
    """Compute a layer with loops that numba vectorises by itself, four taps and two rows a pass."""
    flat, n = values.ravel(), values.shape[1] - 2 * network.PAD
    for k in range(0, weights.shape[1], 2):
        first, second = out[k, network.PAD :], out[k + 1, network.PAD :]
        first[:n], second[:n] = weights[-1, k], weights[-1, k + 1]
        for tap in range(0, len(starts), 4):
            at = starts[tap : tap + 4] + network.PAD
            a, b, c, d = flat[at[0] :], flat[at[1] :], flat[at[2] :], flat[at[3] :]
            p, q, r, s = weights[tap : tap + 4, k]
            w, x, y, z = weights[tap : tap + 4, k + 1]
            for t in range(n):
                e, f, g, h = a[t], b[t], c[t], d[t]
                first[t] += p * e + q * f + r * g + s * h
                second[t] += w * e + x * f + y * g + z * h
        for t in range(n):
            first[t], second[t] = max(first[t], 0), max(second[t], 0)


def cpu_ms(run: Callable[[], object]) -> float:
    """Return the best of twenty runs."""
    times = []
    for _ in range(20):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def main() -> None:
    """Time one layer both ways, and say what the difference would add to tracking half an hour."""
    model = load_model()
    acc = xc.simulate(N_FRAMES / 2, rate=RATE, locations=["hip"], walking_share=0.5)[0].values[0, 0]
    axes = channels.working_axes(acc, RATE, 0.0, N_FRAMES)
    split = channels.split(axes)
    inputs = features.inputs(split, estimator.find_ridge(split, model))
    layers, weights = model.architecture.refinement, model.refinement
    hidden = inputs[: layers[1].width].copy()
    ours, plain = np.zeros((2, *hidden.shape), np.float32)
    starts = layers[1].offsets(hidden.shape[1])[0]

    with_lanes = cpu_ms(lambda: layers[1].apply(weights[1], hidden, ours))
    without = cpu_ms(lambda: plain_layer(hidden, starts, weights[1], plain))
    np.testing.assert_allclose(plain, ours, atol=1e-3)
    second_network = cpu_ms(lambda: network.run(layers, weights, inputs))
    whole = cpu_ms(lambda: estimator.track(axes, model))
    print(f"One layer: {with_lanes:.2f} ms with lanes and {without:.2f} ms without.")
    added = second_network * (without / with_lanes - 1) / whole
    print(f"The second network alone would add {added:.0%} to the {whole:.1f} ms of tracking.")


if __name__ == "__main__":
    main()
