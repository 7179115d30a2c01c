"""The fit of a group of touching peaks: one shape for each, one volume for each in each block.

Every derivative of the model is a carbon line times a proton line, and the weights depend on the
column alone. So the normal equations come from short 1D products and no 2D Jacobian is built.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hsqcflow.quantify._line_shape import LineSampler
from hsqcflow.spectrum import FloatArray

# A peak's shape is three parameters of its carbon line, then five of its proton line.
_C_PARAMETERS = 3
_PARAMETERS = 8
_C_FACTORS = [0, 1, 2, 3, 0, 0, 0, 0, 0]  # of the peak itself, then of its eight derivatives
_H_FACTORS = [0, 0, 0, 0, 1, 2, 3, 4, 5]

_MOST_STEPS = 25
# A step that promises less than this in chi-square, or this share of it, is not worth taking.
_NEGLIGIBLE_GAIN = 0.3
_NEGLIGIBLE_SHARE = 0.003


@dataclass(frozen=True, eq=False)
class Problem:
    """A window of the spectra, and what is believed of its peaks beforehand.

    Parameter vectors hold the shapes peak by peak, then the volumes block by block.

    Attributes:
        data: `[block, c, h]`, with the peaks of other groups still in it.
        weights: `[block, h]`, the inverse variances.
    """

    data: FloatArray
    weights: FloatArray
    c_sampler: LineSampler
    h_sampler: LineSampler
    prior: FloatArray
    prior_sd: FloatArray
    lower: FloatArray
    upper: FloatArray


class Model:
    """The peaks at one set of parameters, and their derivatives there.

    Sampling the lines is most of the cost, so a model of the same shapes may hand on its `lines`.
    """

    def __init__(
        self,
        problem: Problem,
        parameters: FloatArray,
        lines: tuple[FloatArray, FloatArray] | None = None,
    ) -> None:
        self.problem = problem
        self.parameters = parameters
        self.shapes, self.volumes = unpack(parameters, len(problem.data))
        self._c, self._h = lines or (
            problem.c_sampler(self.shapes[:, :_C_PARAMETERS]),
            problem.h_sampler(self.shapes[:, _C_PARAMETERS:]),
        )
        self.c_lines, self.h_lines = self._c[:, 0], self._h[:, 0]

    @cached_property
    def spectra(self) -> FloatArray:
        """`[block, c, h]`: the sum of the peaks."""
        return self.c_lines.T * self.volumes[:, None] @ self.h_lines

    def with_best_volumes(self) -> "Model":
        """The same shapes, with the volumes that fit best."""
        problem = self.problem
        _, volume_sd = unpack(problem.prior_sd, len(self.volumes))
        weighted = self.h_lines * problem.weights[:, None]
        curvature = self.c_lines @ self.c_lines.T * (weighted @ self.h_lines.T)
        curvature += np.eye(len(self.shapes)) / volume_sd[:, None] ** 2
        overlaps = (self.c_lines @ problem.data * weighted).sum(axis=2, keepdims=True)
        best = pack(self.shapes, np.linalg.solve(curvature, overlaps))
        return Model(problem, best.clip(problem.lower, problem.upper), (self._c, self._h))

    @cached_property
    def factors(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Carbon rows, proton rows, and `[block, row, parameter]` to mix their products.

        The slope of block b by parameter k, in units of its prior sd, is the sum over rows r of
        `mixing[b, r, k] * outer(c[r], h[r])`.
        """
        blocks, peaks = self.volumes.shape
        mixing = np.zeros((blocks, peaks, 1 + _PARAMETERS, self.parameters.size))
        by_shape, by_volume = _mixing_places(blocks, peaks)
        mixing[by_shape] = self.volumes[..., None]
        mixing[by_volume] = 1
        c = self._c.take(_C_FACTORS, axis=1).reshape(-1, self._c.shape[-1])
        h = self._h.take(_H_FACTORS, axis=1).reshape(-1, self._h.shape[-1])
        return c, h, mixing.reshape(blocks, len(c), -1) * self.problem.prior_sd

    @cached_property
    def curvature(self) -> FloatArray:
        """The matrix of the normal equations, for parameters in units of their prior sd."""
        c, h, mixing = self.factors
        products = c @ c.T * (h * self.problem.weights[:, None] @ h.T)
        return (mixing.mT @ products @ mixing).sum(axis=0) + np.eye(self.parameters.size)

    def cost(self, data: FloatArray) -> float:
        """Chi-square, with the priors."""
        residual, pull = data - self.spectra, self._pull()
        return float(np.vdot(residual * self.problem.weights[:, None], residual) + pull @ pull)

    def gradient(self, data: FloatArray) -> FloatArray:
        """The downhill gradient, in the units of `curvature`."""
        c, h, mixing = self.factors
        by_row = (c @ ((data - self.spectra) * self.problem.weights[:, None]) * h).sum(axis=2)
        return by_row.ravel() @ mixing.reshape(by_row.size, -1) - self._pull()

    def _pull(self) -> FloatArray:
        return (self.parameters - self.problem.prior) / self.problem.prior_sd


@cache
def _mixing_places(blocks: int, peaks: int) -> tuple[tuple, tuple]:
    block, peak, k = np.ogrid[:blocks, :peaks, :_PARAMETERS]
    by_shape = (block, peak, 1 + k, peak * _PARAMETERS + k)
    return by_shape, (block, peak, 0, (_PARAMETERS + block) * peaks + peak)


def pack(shapes: FloatArray, volumes: FloatArray) -> FloatArray:
    """A parameter vector from `shapes[peak, k]` and `volumes[block, peak]`."""
    return np.concatenate([shapes.ravel(), volumes.ravel()])


def unpack(parameters: FloatArray, blocks: int) -> tuple[FloatArray, FloatArray]:
    """The inverse of `pack`."""
    split = parameters.size // (_PARAMETERS + blocks) * _PARAMETERS
    return parameters[:split].reshape(-1, _PARAMETERS), parameters[split:].reshape(blocks, -1)


def fit_group(model: Model, data: FloatArray) -> Model:
    """Levenberg-Marquardt within bounds. scipy's would need the 2D Jacobian, and a slow import.

    Args:
        model: The start.
        data: `[block, c, h]`: its window, without the peaks of other groups.
    """
    problem, cost, gradient = model.problem, model.cost(data), model.gradient(data)
    damping = 1e-4
    for _ in range(_MOST_STEPS):
        at_bound = np.where(
            gradient > 0, model.parameters >= problem.upper, model.parameters <= problem.lower
        )
        stiffness = model.curvature.diagonal() * np.where(at_bound, 1e9, damping)
        step = np.linalg.solve(model.curvature + np.diag(stiffness), gradient)
        if step @ gradient < _NEGLIGIBLE_GAIN + _NEGLIGIBLE_SHARE * cost:
            break
        moved = (model.parameters + step * problem.prior_sd).clip(problem.lower, problem.upper)
        trial = Model(problem, moved)
        if (trial_cost := trial.cost(data)) < cost:
            model, cost, gradient, damping = trial, trial_cost, trial.gradient(data), damping / 10
        else:
            damping = max(10 * damping, 1e-3)
    return model
