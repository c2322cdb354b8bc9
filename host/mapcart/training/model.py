"""The scaling of the features and the units on them, in floating point and in integers."""

import numpy as np
from numpy.typing import NDArray

from mapcart.native import lib
from mapcart.numbers.layers import MIN_SPREAD, SCALED_LIMIT, Response, scaling_layer, weight_layer
from mapcart.training import network

# The mean size of a standard normal value. Taking it off centres the sizes for the fit.
_USUAL_SIZE = 0.8


class Model:
    """Units see each feature's departure from the normal mean, and the size of that departure.

    The sizes let them flag a beat that is unusual in either direction, also in ways that no
    abnormal training record was.
    """

    def __init__(
        self,
        features: NDArray[np.int16],
        targets: network.Matrix,
        schedule: network.Schedule,
        rng: np.random.Generator,
    ) -> None:
        recorded = np.ma.masked_equal(features[:, 0], lib.MC_NONE)
        normal_mean = recorded[targets[:, 0] == 0].mean(axis=0)
        self._centre = np.ma.filled(normal_mean, 0).round().astype(np.float32)
        self._spread = np.ma.filled(recorded.std(axis=0), 0).clip(MIN_SPREAD).astype(np.float32)
        shift = np.repeat(np.array([0, _USUAL_SIZE], np.float32), features.shape[-1])
        inputs = self._inputs(features)
        inputs -= shift
        first, *rest = network.fit(inputs, targets, schedule, rng)
        self._layers = [network.Layer(first.weights, first.bias - first.weights @ shift), *rest]

    def _inputs(self, features: NDArray[np.int16]) -> network.Matrix:
        scaled = ((features - self._centre) / self._spread).clip(-SCALED_LIMIT, SCALED_LIMIT)
        scaled[features == lib.MC_NONE] = 0
        return np.concatenate([scaled, np.abs(scaled)], axis=-1)

    def respond(self, features: NDArray[np.int16]) -> network.Matrix:
        return network.respond(self._layers, self._inputs(features))

    def quantised(self) -> list[bytes]:
        *hidden, last = self._layers
        return [
            scaling_layer(self._centre, self._spread, sizes=True),
            *(weight_layer(each.weights, each.bias, Response.RECTIFIED, bits=8) for each in hidden),
            weight_layer(last.weights, last.bias),
        ]
