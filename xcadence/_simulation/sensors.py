"""What a sensor on a simulated subject records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._simulation.schedule import Schedule

# Amplitudes in g of a stride's first six harmonics: along gravity, forward and sideways. The
# trunk moves alike in both steps, so its even harmonics are strong and its fundamental is weak.
_HARMONICS_G = {
    "wrist": [
        [0.10, 0.20, 0.04, 0.04, 0.01, 0.01],
        [0.17, 0.07, 0.03, 0.02, 0.01, 0.00],
        [0.07, 0.04, 0.02, 0.01, 0.00, 0.00],
    ],
    "hip": [
        [0.06, 0.28, 0.06, 0.08, 0.03, 0.04],
        [0.04, 0.17, 0.04, 0.07, 0.02, 0.03],
        [0.07, 0.03, 0.09, 0.02, 0.05, 0.01],
    ],
    "ankle": [
        [0.20, 0.28, 0.18, 0.15, 0.10, 0.07],
        [0.32, 0.42, 0.33, 0.22, 0.14, 0.09],
        [0.08, 0.07, 0.10, 0.06, 0.05, 0.04],
    ],
}
_SHAPE_OF = {"wrist": "wrist", "hand": "wrist", "arm": "wrist", "ankle": "ankle", "foot": "ankle"}
_SHAPE_POINTS = 8192
#: Noise is drawn in cells of this many samples, so that any span reads the same however it is cut.
_NOISE_CELL = 16384
_FADE_SECONDS = 0.2


@dataclass(frozen=True)
class SimulatedSensors:
    """A ``SampleSource`` that computes gravity, walking and noise for any span."""

    schedule: Schedule
    locations: tuple[str, ...]
    rate: float
    noise_g: float

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        """Return one sensor's samples in g, with shape ``(3, stop - start)``."""
        gravity, shape = self._mounting(subject, location)
        values = self._noise(subject, location, start, stop) + gravity
        seconds = np.arange(start, stop) / self.rate
        for bout, span in self.schedule.bouts(subject, seconds):
            at = seconds[span]
            points = (bout.strides(at) % 1 * _SHAPE_POINTS).astype(int) % _SHAPE_POINTS
            # A short fade, because a body cannot jump into motion.
            to_edge = np.minimum(at - bout.start_seconds, bout.end_seconds - at)
            strength = bout.amplitude(at) * np.minimum(to_edge / _FADE_SECONDS, 1)
            values[:, span] += shape[:, points] * strength.astype(np.float32)
        return values

    def _mounting(
        self, subject: int, location: int
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Return gravity ``(3, 1)`` and one stride ``(3, points)``, as this sensor is turned."""
        random = np.random.default_rng([self.schedule.seed, 3, subject, location])
        name = self.locations[location].lower()
        site = next((site for key, site in _SHAPE_OF.items() if key in name), "hip")
        orders = np.arange(1, 7)
        amplitudes = np.array(_HARMONICS_G[site]) * random.uniform(0.8, 1.2, (3, 6))
        # Devices filter out what they cannot sample; here a stride is taken to last 1 s.
        amplitudes *= orders < self.rate / 2
        coefficients = amplitudes * np.exp(2j * np.pi * random.random((3, 6)))
        waves = np.exp(2j * np.pi * np.outer(orders, np.arange(_SHAPE_POINTS) / _SHAPE_POINTS))
        turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
        shape = np.einsum("ij,jk,kl->il", turn, coefficients, waves, optimize=False).real
        return turn[:, :1].astype(np.float32), shape.astype(np.float32)

    def _noise(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        first = start // _NOISE_CELL
        cells = [
            np.random.default_rng([self.schedule.seed, 4, subject, location, cell]).standard_normal(
                (3, _NOISE_CELL), dtype=np.float32
            )
            for cell in range(first, stop // _NOISE_CELL + 1)
        ]
        noise = np.concatenate(cells, axis=1)[:, start - first * _NOISE_CELL :][:, : stop - start]
        return noise * np.float32(self.noise_g)
