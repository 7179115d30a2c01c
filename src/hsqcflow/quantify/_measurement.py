"""The volume and height of every picked peak in every spectrum of a series."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hsqcflow._robust import median
from hsqcflow.peaks import PeakList
from hsqcflow.quantify._fragments import absorb_fragments
from hsqcflow.quantify._integration import Integral, integrate
from hsqcflow.quantify._joint_fit import Model, Problem, fit_group, pack
from hsqcflow.quantify._layout import (
    Indices,
    Layout,
    fitting_groups,
    lay_out,
    line_shapes,
    possible_lobes,
    window_of,
)
from hsqcflow.quantify._line_shape import LineSampler, LineShape
from hsqcflow.quantify._stack import Stack, stack_spectra
from hsqcflow.spectrum import FloatArray, Spectrum

# For each parameter of a peak's shape: its prior standard deviation, which only weak and overlapped
# peaks feel, and how far it may rise, both in the peak's own widths; then how far it may fall, in
# a singlet's widths.
_PRIOR_SD, _MOST_ABOVE, _MOST_BELOW = np.transpose(
    [
        (0.25, 0.8, 0.8),  # carbon position
        (0.03, 2.0, 0.2),  # carbon broadening
        (0.05, 0.6, 0.6),  # carbon phase, in radians
        (0.25, 0.8, 0.8),  # proton position
        (0.08, 3.0, 0.3),  # proton broadening
        (0.05, 0.6, 0.6),  # proton phase, in radians
        (0.04, 1.0, 0.03),  # proton splitting, in widths squared
        (0.03, 1.0, 0.03),  # proton spread, in widths squared
    ]
)
_AXIS = [0, 0, 0, 1, 1, 1, 1, 1]
_POWER = np.array([1, 1, 0, 1, 1, 0, 2, 2])  # of the width, in each parameter's unit
_POSITIONS = [0, 3]
_VOLUME_SD = 3.0  # times the first guess, which leaves a volume all but free
# No line shape is right to better than this share of its height, whatever the noise.
_SHAPE_ERROR = 0.003
# Quiet columns count at most this many times those of the peaks, or the tails would rule the fit.
_TAIL_WEIGHT = 10.0


def measure_peaks(
    spectra: Sequence[Spectrum], peaks: PeakList, assigned: Collection[int] = ()
) -> dict[int, Integral]:
    """Integrate the peaks of the first spectrum in all of them, by peak id.

    Volumes are in intensity times ppm squared, per scan and unit of receiver gain. A peak that
    proves to be a line or a lobe of its neighbour is left out, unless it is `assigned`.
    """
    if not peaks.peaks:
        return {}
    stack = stack_spectra(spectra, _singlet_widths_ppm(peaks, spectra[0]))
    whole = absorb_fragments(peaks, assigned, spectra[0].h.frequency_mhz)
    ids = np.array([peak.peak_id for peak in whole])
    layout = lay_out(whole, stack)
    real = ~possible_lobes(layout) | np.isin(ids, list(assigned))
    fit = _Fit(layout, stack, line_shapes(layout.only(real), stack))
    fit.guess(real)
    standing = _still_standing(layout, stack.data[0] - fit.explained[0])
    fit.guess(real | standing & (peaks.edited | (layout.heights > 0)))
    fit.sweep()
    fit.level()
    fit.sweep()
    return {int(ids[index]): integral for index, integral in fit.integrals()}


class _Fit:
    """All the groups of a stack, each fitted in turn with the others subtracted."""

    def __init__(self, layout: Layout, stack: Stack, shapes: tuple[LineShape, LineShape]) -> None:
        self._layout, self._stack, self._shapes = layout, stack, shapes
        self._data = stack.data
        self._groups: dict[tuple[int, ...], tuple[tuple[slice, ...], Model]] = {}
        self.explained = np.zeros_like(stack.data)

    def guess(self, chosen: NDArray[np.bool_]) -> None:
        """Start from the chosen peaks as they were picked."""
        groups = {}
        self.explained[:] = 0
        for members in fitting_groups(self._layout.only(chosen)):
            group = np.flatnonzero(chosen)[members]
            window, model = groups[tuple(group)] = self._groups.get(tuple(group)) or _first_guess(
                group, self._layout, self._stack, self._shapes
            )
            self.explained[window] += model.spectra
        self._groups = groups

    def sweep(self) -> None:
        """Fit each group once."""
        for group, (window, model) in self._groups.items():
            own = self._data[window] - self.explained[window] + model.spectra
            better = fit_group(model, own)
            self.explained[window] += better.spectra - model.spectra
            self._groups[group] = window, better

    def level(self) -> None:
        """Take out each column's offset, which a wrongly scaled first increment leaves."""
        residual = self._data[:, ::2] - self.explained[:, ::2]
        self._data = self._data - median(residual, axis=1)[:, None]

    def integrals(self) -> Iterator[tuple[int, Integral]]:
        """Each peak's index in the layout, and its measurement."""
        for group, (window, model) in self._groups.items():
            residual = self._data[window] - self.explained[window]
            measured = integrate(model, residual, self.explained[window][0], self._stack, window[2])
            yield from zip(group, measured, strict=True)


def _still_standing(layout: Layout, residual: FloatArray) -> NDArray[np.bool_]:
    """Which peaks keep at least half their height in a residual."""
    rows, columns = np.rint(layout.centres).astype(int).T
    return (residual[rows, columns] / layout.heights > 0.5) & (layout.snr > 1)


def _singlet_widths_ppm(peaks: PeakList, spectrum: Spectrum) -> tuple[float, float]:
    """The picker's figures, or else the two points that the usual processing gives."""
    return (
        peaks.c_line_width_ppm or 2 * abs(spectrum.c.step_ppm),
        peaks.h_line_width_ppm or 2 * abs(spectrum.h.step_ppm),
    )


def _first_guess(
    group: Indices, layout: Layout, stack: Stack, shapes: tuple[LineShape, LineShape]
) -> tuple[tuple[slice, ...], Model]:
    window = window_of(group, layout, stack, shapes)
    data = stack.data[window]
    widths = layout.widths[group]
    centres = layout.centres[group] - (window[1].start, window[2].start)
    prior = np.zeros((len(group), _PRIOR_SD.size))
    prior[:, _POSITIONS] = centres
    # A multiplet's excess width starts as one part splitting to one part spread.
    prior[:, -2:] = (widths[:, 1:] ** 2 - stack.widths[1] ** 2) / 16
    units = widths[:, _AXIS] ** _POWER
    lower = np.tile(-_MOST_BELOW * np.take(stack.widths, _AXIS) ** _POWER, (len(group), 1))
    lower[:, _POSITIONS] += centres
    volumes = np.tile(layout.heights[group] * widths.prod(axis=1), (len(data), 1))
    least, most = np.full(volumes.shape, -np.inf), np.full(volumes.shape, np.inf)
    least[0, volumes[0] > 0] = most[0, volumes[0] < 0] = 0  # or two peaks can cancel each other
    problem = Problem(
        data,
        _weights(data, stack.noise[:, window[2]], centres[:, 1], stack),
        LineSampler(shapes[0], data.shape[1]),
        LineSampler(shapes[1], data.shape[2]),
        prior=pack(prior, 0 * volumes),
        prior_sd=pack(_PRIOR_SD * units, _VOLUME_SD * np.abs(volumes)),
        lower=pack(lower, least),
        upper=pack(prior + _MOST_ABOVE * units, most),
    )
    return window, Model(problem, pack(prior, volumes)).with_best_volumes()


def _weights(data: FloatArray, noise: FloatArray, centres: FloatArray, stack: Stack) -> FloatArray:
    """Inverse variances, shared among the points that one independent value spreads over."""
    spread = np.prod([max(1, 2 * lags.sum() - 1) for lags in stack.correlations])
    variances = noise**2 + (_SHAPE_ERROR * np.abs(data).max(axis=1)) ** 2
    # A ridge has the shape of its peak, so a peak's flanks are no better evidence than its top.
    reach = math.ceil(1.5 * stack.widths[1])
    columns = np.arange(data.shape[2])[:, None] + np.arange(-reach, reach + 1)
    variances = variances.take(columns, axis=1, mode="clip").max(axis=2)
    at_peaks = variances[:, np.rint(centres).astype(int)].min(axis=1, keepdims=True)
    return 1 / (spread * np.maximum(variances, at_peaks / _TAIL_WEIGHT))
