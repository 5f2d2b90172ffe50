"""Made-up movement that is not walking."""

import numpy as np
from scipy import ndimage

from xcadence._fit.augmentation import rotate
from xcadence._fit.clips import (
    CLIP_RATE,
    TICK,
    TICK_RATE,
    Clip,
)
from xcadence._fit.distributions import log_uniform, wander
from xcadence._fit.synthetic.signals import (
    METRES_PER_G,
    ORDERS,
    UP,
    Values,
    as_clip,
    disturbance,
    harmonics,
    phase_of,
    turn_towards_x,
)


def exercise(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make a rhythm that is no walk: slow repetitions, sway without bounce, or vibration."""
    kind = rng.choice(["lift", "swing", "sway", "vibration"], p=[0.25, 0.35, 0.3, 0.1])
    low, high = {"sway": (0.3, 2.5), "vibration": (3.8, 7)}.get(kind, (0.25, 0.75))
    drift = wander(rng, n_ticks, rng.uniform(1, 6) * TICK_RATE) * rng.uniform(0, 0.12)
    hz = log_uniform(rng, low, high) * np.exp(drift)
    if kind in ("lift", "swing"):
        reach = _reach(rng, phase_of(hz))
        movement = (_lift if kind == "lift" else _swing)(rng, reach) - UP
    else:
        sizes = rng.uniform(0.1, 0.5) ** (ORDERS - 1) * rng.random((3, len(ORDERS)))
        sizes[0, 0] = 1
        sizes[2] *= rng.uniform(0, 0.12) if kind == "sway" else 1
        movement = harmonics(rng, sizes, hz) * log_uniform(rng, 0.04, 0.5)
    roughness = min(movement.std(axis=1).mean(), 0.25) * rng.uniform(0, 0.5)
    movement += roughness * disturbance(rng, n_ticks * TICK)
    return as_clip(rng, movement, np.full(n_ticks, np.nan))


def jumping(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make jumps with a pause after each. Taking off and landing look much like two steps."""
    hz = log_uniform(rng, 0.35, 0.9)
    phase = phase_of(hz * np.exp(rng.uniform(0, 0.1) * wander(rng, n_ticks, TICK_RATE / hz)))
    from_the_top_seconds = np.abs(phase % (2 * np.pi) - np.pi) / (2 * np.pi * hz)
    flight_seconds, push_seconds = rng.uniform(0.15, 0.45), rng.uniform(0.06, 0.12)
    on_ground_seconds = from_the_top_seconds - flight_seconds / 2
    push = np.exp(-0.5 * (on_ground_seconds / push_seconds - 1.5) ** 2) * (on_ground_seconds > 0)
    # The legs give back all the speed that is lost in falling freely and in crouching.
    falling = (on_ground_seconds <= 0) + rng.uniform(0, 0.5) * np.exp(
        -0.5 * (on_ground_seconds / push_seconds - 4.5) ** 2
    )
    lift = ndimage.gaussian_filter1d(push * falling.mean() / (push.mean() + 1e-6) - falling, 1)
    movement = (UP + rng.normal(0, 0.2, (3, 1))) * lift
    movement += rng.uniform(0, 0.3) * np.abs(lift) * disturbance(rng, len(lift))
    return as_clip(rng, movement.clip(-6, 6), np.full(n_ticks, np.nan))


def arm_movement(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make what a wrist feels when the arm moves and the body stays in one place.

    The shoulder, the elbow and the twist of the forearm each turn about a random axis. Slow
    movements are wide, as in exercises, and quick ones are small, as in scrubbing or waving. About
    a third do not repeat, as in dressing.
    """
    typical_hz = log_uniform(rng, 0.2, 1.1) if rng.random() < 0.7 else log_uniform(rng, 1, 4)
    drift = wander(rng, n_ticks, rng.uniform(0.5, 6) * TICK_RATE) * rng.uniform(0, 0.15)
    phase = phase_of(typical_hz * np.exp(drift))
    n_samples = len(phase)
    if rng.random() < 0.35:
        angles = _wandering_angles(rng, n_samples)
    else:
        angles = _repeating_angles(rng, phase, typical_hz)
    joints = []
    for share, angle in zip(rng.permutation([1, *rng.random(2) ** [1, 2]]), angles, strict=True):
        axis, turn = rng.standard_normal(3), share * angle + rng.normal(0, 0.7)
        joints.append(((axis / np.linalg.norm(axis)).astype(np.float32), turn.astype(np.float32)))
    shoulder, elbow, twist = joints
    twist = (UP[:, 0].astype(np.float32), twist[1])

    segment = np.repeat(-UP * rng.uniform(0.2, 0.35), n_samples, axis=1).astype(np.float32)
    wrist_metres = rotate(segment + rotate(segment, *elbow), *shoulder)
    push = np.gradient(np.gradient(wrist_metres, axis=1), axis=1) * CLIP_RATE**2 / METRES_PER_G
    felt = (UP + push).astype(np.float32)
    for hinge, turn in (shoulder, elbow, twist):
        felt = rotate(felt, hinge, -turn)
    roughness = min(felt.std(axis=1).mean(), 0.25) * rng.uniform(0, 0.4)
    # The hand may strike something, such as water or a table, at one point of each cycle.
    lag = rng.uniform(0, 2 * np.pi) * (rng.random() < 0.4)
    strike = 4 * (rng.random() < 0.4) * np.exp(rng.uniform(5, 40) * (np.cos(phase + lag) - 1))
    movement = np.clip(felt, -6, 6) - UP + roughness * (1 + strike) * disturbance(rng, n_samples)
    return as_clip(rng, movement, np.full(n_ticks, np.nan))


def fidget(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make rest, or movement without a rhythm."""
    size = log_uniform(rng, 0.01, 0.5) * (rng.random() < 0.7)
    return as_clip(rng, size * disturbance(rng, n_ticks * TICK), np.full(n_ticks, np.nan))


def _repeating_angles(rng: np.random.Generator, phase: Values, typical_hz: float) -> list[Values]:
    """Swing three joints back and forth once in each cycle, in radians."""
    widest = min(1.8, 0.5 / typical_hz**1.5) * rng.uniform(0.2, 1)
    effort = widest * np.exp(rng.uniform(0, 0.25) * wander(rng, len(phase), 2 * CLIP_RATE))
    # A joint that lags behind the others makes the hand go round instead of back and forth.
    lags = rng.uniform(0, 2 * np.pi, 3) * (rng.random(3) < 0.4)
    return [effort * (2 * _reach(rng, phase + lag) - 1) for lag in lags]


def _wandering_angles(rng: np.random.Generator, n_samples: int) -> list[Values]:
    """Move three joints in bursts, each to a new angle a few times a second, in radians."""
    move_seconds = log_uniform(rng, 0.15, 0.6)
    widest = min(1, 5 * move_seconds**1.5) * rng.uniform(0.25, 1)
    effort = widest * np.exp(rng.uniform(0.2, 0.6) * wander(rng, n_samples, 2 * CLIP_RATE))
    period = move_seconds * CLIP_RATE
    courses = ndimage.gaussian_filter1d(
        [wander(rng, n_samples, period) for _ in range(3)], 0.4 * period
    )
    return list(np.minimum(effort, 1.2) * courses)


def _reach(rng: np.random.Generator, phase: Values) -> Values:
    """Go from 0 out to 1 and back in each cycle, faster one way, and perhaps rest at an end."""
    if rng.random() < 0.5:
        # An exercise is raised, held, lowered and rested, each for its own share of the cycle.
        corners = 2 * np.pi * np.cumsum([0, *rng.dirichlet([5, 0.6, 5, 1])])
        straight = np.interp(phase % (2 * np.pi), corners, [0, 1, 1, 0, 0])
        eased, sigma = straight**2 * (3 - 2 * straight), rng.uniform(0.1, 0.35)
        return np.asarray(ndimage.gaussian_filter1d(eased, sigma / np.diff(phase).mean()))
    lopsided = np.cos(phase + rng.uniform(-0.6, 0.6) * np.cos(phase))
    lingering = log_uniform(rng, 0.2, 3)
    return np.asarray(np.expm1(lingering * (lopsided + 1)) / np.expm1(2 * lingering))


def _lift(rng: np.random.Generator, reach: Values) -> Values:
    """Return what a sensor feels that is pushed along a line, tilting a little as it goes."""
    push = np.gradient(np.gradient(reach))
    push *= log_uniform(rng, 0.1, 0.7) / np.abs(push).max()
    direction = rng.normal(0, [0.6, 0.6, 1])
    felt = UP + np.outer(direction / np.linalg.norm(direction), push)
    return turn_towards_x(felt, 2, reach * log_uniform(rng, 0.05, 1))


def _swing(rng: np.random.Generator, reach: Values) -> Values:
    """Return what a sensor feels on a limb that swings widely about a joint, and twists."""
    angle = reach * rng.uniform(0.6, 2.8) + rng.normal(0, 0.4)
    speed = np.gradient(angle) * CLIP_RATE
    radius = rng.uniform(0.15, 0.6) / METRES_PER_G
    slant = rng.uniform(0, 1.5) * (rng.random() < 0.5)
    felt = turn_towards_x(
        np.outer([0, np.sin(slant), np.cos(slant)], np.ones_like(angle)), 2, angle
    )
    felt[0] += radius * np.gradient(speed) * CLIP_RATE
    felt[2] += radius * speed**2
    return np.clip(turn_towards_x(felt, 1, reach * rng.normal(0, 0.5)), -4, 4)
