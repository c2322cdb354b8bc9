"""Fits a small layered net in floating point.

scikit-learn's has no dropout, no input noise and no targets that are unknown for some records.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Matrix = NDArray[np.float32]


@dataclass(frozen=True)
class Schedule:
    hidden: int = 16
    passes: int = 100
    fewest_steps: int = 200
    batch: int = 128
    rate: float = 3e-3
    decay: float = 3.0
    noise: float = 0.7
    dropout: float = 0.2


@dataclass(frozen=True)
class Layer:
    """`weights` has a row for each unit."""

    weights: Matrix
    bias: Matrix


def respond(layers: list[Layer], inputs: Matrix) -> Matrix:
    """Every layer but the last is rectified."""
    for layer in layers[:-1]:
        inputs = np.maximum(inputs @ layer.weights.T + layer.bias, 0)
    return inputs @ layers[-1].weights.T + layers[-1].bias


def fit(
    copies: Matrix, targets: Matrix, schedule: Schedule, rng: np.random.Generator
) -> list[Layer]:
    """AdamW on the logistic loss, with input noise and dropout.

    `copies` is records by perturbed copies by standardised features. `targets` is records by
    outputs: 0, 1, or NaN where unknown. Batches hold both classes of the first output equally.
    """
    records, variants, features = copies.shape
    widths = [features, *([schedule.hidden] if schedule.hidden else []), targets.shape[1]]
    layers = [
        Layer(
            rng.standard_normal((units, inputs), np.float32) * (0.3 / inputs**0.5),
            np.zeros(units, np.float32),
        )
        for inputs, units in pairwise(widths)
    ]
    known, wanted = ~np.isnan(targets), np.nan_to_num(targets)
    abnormal = targets[:, 0] > 0
    chance = np.where(abnormal, 0.5 / abnormal.sum(), 0.5 / (~abnormal).sum())
    steps = max(schedule.passes * records // schedule.batch, schedule.fewest_steps)
    batches = rng.choice(records, (steps, schedule.batch), p=chance)
    noise = schedule.noise * rng.standard_normal((16 * schedule.batch, features), np.float32)
    optimiser = _AdamW([array for layer in layers for array in (layer.weights, layer.bias)])
    for step, rows in enumerate(batches):
        inputs = copies[rows, rng.integers(variants, size=schedule.batch)]
        inputs += noise[rng.integers(len(noise), size=schedule.batch)]
        kept = rng.random((schedule.batch, schedule.hidden)) >= schedule.dropout
        mask = kept.astype(np.float32) / (1 - schedule.dropout)
        gradients = _gradients(layers, inputs, mask, known[rows], wanted[rows])
        optimiser.step(gradients, schedule.rate * (1 - step / steps), schedule.decay)
    return layers


def _gradients(
    layers: list[Layer], inputs: Matrix, kept: Matrix, known: NDArray[np.bool_], wanted: Matrix
) -> list[Matrix]:
    last = inputs
    if len(layers) == 2:
        last = np.maximum(inputs @ layers[0].weights.T + layers[0].bias, 0) * kept
    likelihood: Matrix = expit(respond(layers[-1:], last))
    error = (known * (likelihood - wanted) / len(inputs)).astype(np.float32)
    gradients: list[Matrix] = [error.T @ last, error.sum(axis=0)]
    if len(layers) == 2:
        error = error @ layers[1].weights * kept * (last > 0)
        gradients = [error.T @ inputs, error.sum(axis=0), *gradients]
    return gradients


class _AdamW:
    def __init__(self, parameters: list[Matrix]) -> None:
        self._state = [(each, np.zeros_like(each), np.zeros_like(each)) for each in parameters]
        self._steps = 0

    def step(self, gradients: list[Matrix], rate: float, decay: float) -> None:
        self._steps += 1
        stride = rate * (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for (parameter, mean, square), gradient in zip(self._state, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            if parameter.ndim == 2:
                parameter *= 1 - rate * decay
            parameter -= stride * mean / (np.sqrt(square) + 1e-8)
