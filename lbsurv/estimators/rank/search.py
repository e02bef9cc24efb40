"""A deterministic search of the unit sphere for the index that puts most pairs in order."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from .concordance import Line

WIDTHS = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)
RESTARTS = 4
WINDOW = 0.15


@dataclass
class Budget:
    """The steps taken by all the stages of a search, and whether one was refused."""

    limit: float = np.inf
    used: int = 0
    exhausted: bool = False

    @property
    def left(self) -> float:
        return self.limit - self.used

    def spend(self) -> bool:
        """Take a step, if any is left."""
        self.exhausted = self.left <= 0
        self.used += not self.exhausted
        return not self.exhausted


def unit(vector: Array) -> Array:
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else np.eye(len(vector))[0]


def smooth_maximum(
    differences: Array,
    weights: Array,
    direction: Array,
    width: float,
    budget: Budget,
    tolerance: float = 0.02,
) -> tuple[Array, bool]:
    """Maximise the logistic-smoothed count by Newton's method on the sphere.

    ``differences`` holds each pair's whitened covariates, longer life minus shorter. Returns the
    direction, and whether the last step was shorter than ``tolerance`` widths.
    """
    if width < 0.05:
        # Pairs far from changing order add a constant.
        near = np.flatnonzero(np.abs(direction @ differences) < 50 * width)
        differences, weights = differences.take(near, axis=1), weights[near]

    def smoothed(at: Array) -> Array:
        return np.tanh((at / (2 * width)) @ differences)

    identity = np.eye(len(direction))
    level = smoothed(direction)
    for _ in range(60):
        slope = weights * (1 - level * level)
        gradient = differences @ slope
        tangent = identity - np.outer(direction, direction)
        curvature = (differences * (slope * level)) @ differences.T / width
        curvature = tangent @ (curvature + (gradient @ direction) * identity) @ tangent
        values, vectors = np.linalg.eigh(curvature)
        floor = 1e-4 * np.abs(values).max() + 1e-300
        step = vectors @ (vectors.T @ (tangent @ gradient) / np.maximum(np.abs(values), floor))
        length = float(np.linalg.norm(step))
        step *= min(1.0, min(5 * width, 0.5) / max(length, 1e-300))
        while True:
            if np.linalg.norm(step) < tolerance * width:
                return direction, True
            trial = unit(direction + step)
            trial_level = smoothed(trial)
            if weights @ (trial_level - level) > 0:
                break
            step /= 3
        if not budget.spend():
            break
        direction, level = trial, trial_level
    return direction, False


def search(differences: Array, weights: Array, budget: Budget, start: Array | None = None) -> Array:
    """Follow the smoothed maximum as its width shrinks, then finish with exact line searches."""
    # A fixed seed: the search is a function of the data alone.
    rng = np.random.default_rng(0)
    path = [unit(differences @ weights) if start is None else start]
    for width in WIDTHS:
        path.append(smooth_maximum(differences, weights, path[-1], width, budget)[0])
    for _ in range(0 if budget.exhausted else RESTARTS):
        direction = unit(path[4] + 0.03 * unit(rng.standard_normal(len(differences))))
        for width in WIDTHS[-3:]:
            direction = smooth_maximum(differences, weights, direction, width, budget, 0.1)[0]
        path.append(direction)
    best = max(path, key=lambda direction: weights @ (direction @ differences > 0))
    return _polish(differences, weights, best, rng, budget)


def _polish(
    differences: Array, weights: Array, direction: Array, rng: np.random.Generator, budget: Budget
) -> Array:
    reach = WINDOW * np.linalg.norm(differences, axis=0)
    while True:
        margin = direction @ differences
        near = np.flatnonzero(np.abs(margin) < reach)
        local, local_weights, margin = differences.take(near, axis=1), weights[near], margin[near]
        current = local_weights @ (margin > 0) * (1 + 1e-12)
        for _ in range(10 * len(direction)):
            across = rng.standard_normal(len(direction))
            across = unit(across - (across @ direction) * direction)
            slope = across @ local
            line = Line(margin, slope, WINDOW)
            distance = sum(line.best(line.gains(local_weights))) / 2
            if local_weights @ (margin + distance * slope > 0) > current and budget.spend():
                direction = unit(direction + distance * across)
                break
        else:
            return direction
