"""Fits a small layered net in floating point.

scikit-learn's has no dropout, no mixup and no targets that are unknown for
some records. With a thousand records, each of those matters.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Matrix = NDArray[np.float32]


@dataclass(frozen=True)
class Schedule:
    hidden: int = 40
    steps: int = 1500
    batch: int = 128
    rate: float = 3e-3
    decay: float = 0.3
    noise: float = 0.5
    dropout: float = 0.2
    finding_weight: float = 1.0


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
    """AdamW on the logistic loss, with mixup, input noise and dropout.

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
    importance = np.where(np.isnan(targets), 0, schedule.finding_weight).astype(np.float32)
    importance[:, 0] = 1
    wanted = np.nan_to_num(targets) * importance
    abnormal = targets[:, 0] > 0
    chance = np.where(abnormal, 0.5 / abnormal.sum(), 0.5 / (~abnormal).sum())
    rows = rng.choice(records, (schedule.steps, 2, schedule.batch), p=chance)
    noise = schedule.noise * rng.standard_normal((16 * schedule.batch, features), np.float32)
    optimiser = _AdamW([array for layer in layers for array in (layer.weights, layer.bias)])
    for step, (one, other) in enumerate(rows):
        mix = rng.beta(0.3, 0.3, (schedule.batch, 1)).astype(np.float32)
        variant = rng.integers(variants, size=schedule.batch)
        inputs = _blend(copies[one, variant], copies[other, variant], mix)
        inputs += noise[rng.integers(len(noise), size=schedule.batch)]
        kept = rng.random((schedule.batch, schedule.hidden)) >= schedule.dropout
        gradients = _gradients(
            layers,
            inputs,
            kept.astype(np.float32) / (1 - schedule.dropout),
            _blend(importance[one], importance[other], mix),
            _blend(wanted[one], wanted[other], mix),
        )
        optimiser.step(gradients, schedule.rate * (1 - step / schedule.steps), schedule.decay)
    return layers


def _blend(one: Matrix, other: Matrix, mix: Matrix) -> Matrix:
    return other + mix * (one - other)


def _gradients(
    layers: list[Layer], inputs: Matrix, kept: Matrix, importance: Matrix, wanted: Matrix
) -> list[Matrix]:
    last = inputs
    if len(layers) == 2:
        last = np.maximum(inputs @ layers[0].weights.T + layers[0].bias, 0) * kept
    error: Matrix = (importance * expit(respond(layers[-1:], last)) - wanted) / len(inputs)
    gradients = [error.T @ last, error.sum(axis=0)]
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
