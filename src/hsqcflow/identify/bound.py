"""The intensity bound of Xi et al. 2008 (Anal Chim Acta 614, 127).

The paper enumerates displacements. Once the base proton's displacement is fixed, though, each peak
moves alone in its own box, so the same optimum is the largest, over the base displacement, of the
smallest, over the peaks, of the best ratio in the peak's box. That is linear in the peaks.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hsqcflow.identify._patterns import IndexArray, peak_sign, ranges
from hsqcflow.identify._smoothing import STEP_POINTS, best_heights
from hsqcflow.identify._window import fold, in_window, under_water
from hsqcflow.library.compounds import Compound
from hsqcflow.spectrum import FloatArray, Spectrum

# The limits of detection and of quantification, in multiples of the noise (section 3.1).
DETECTION_LIMIT = 3.0
QUANTIFICATION_LIMIT = 10.0

# The proton model of a compound without a fitted one: every peak within 0.03 ppm of its place.
_BASE_RANGE_PPM = (-0.03, 0.03)
_ERROR_PPM = 0.01


@dataclass(frozen=True)
class Bound:
    """The most of a compound that a spectrum has room for.

    Attributes:
        value: The mean height of its peaks at that amount, in the units of the spectrum's data.
        displacement_ppm: The base proton's displacement at the optimum.
        limiting_peak: The index of the peak with the least room.
    """

    value: float
    displacement_ppm: float
    limiting_peak: int


def intensity_bound(
    spectrum: Spectrum,
    compound: Compound,
    carbon_window_ppm: float = 0.8,
    offset_ppm: tuple[float, float] = (0.0, 0.0),
    polarity: int = 0,
) -> Bound | None:
    """Maximise the objective of section 2.3; None if none of the compound's peaks can be seen.

    Peaks under the water or beyond the 1H window take no part. Those beyond the 13C window are
    used, at their folded place, only if there is no other, since their strength is not known.

    Args:
        spectrum: A normalised HSQC.
        compound: Its peaks, with their regression on the base proton (Appendix A) if fitted.
        carbon_window_ppm: The largest displacement of a carbon.
        offset_ppm: What to add to the library's 1H and 13C shifts.
        polarity: The sign of CH and CH3 in an edited spectrum; 0 if it is not edited.
    """
    return _intensity_bounds(spectrum, [compound], carbon_window_ppm, offset_ppm, polarity)[0]


def _intensity_bounds(
    spectrum: Spectrum,
    compounds: Sequence[Compound],
    carbon_window_ppm: float,
    offset_ppm: tuple[float, float],
    polarity: int,
) -> list[Bound | None]:
    """`intensity_bound` of many compounds at once. None of them affects another's."""
    sizes = np.array([len(compound.peaks) for compound in compounds])
    owner = np.repeat(np.arange(sizes.size), sizes)
    rows = [row for compound in compounds for row in _peak_rows(compound)]
    h_ppm, c_ppm, reference, sign, slope, error_ppm = np.reshape(rows, (-1, 6)).T
    h_ppm, c_ppm = h_ppm + offset_ppm[0], c_ppm + offset_ppm[1]
    unfolded = in_window(spectrum.c, c_ppm)
    used = _usable(in_window(spectrum.h, h_ppm) & ~under_water(spectrum, h_ppm), unfolded, owner)
    if not used.size:
        return [None] * len(compounds)

    # A trial is one base displacement of one compound, and has a box for each peak that is used.
    seen, first_peak, peak_count = np.unique(owner[used], return_index=True, return_counts=True)
    step_ppm = STEP_POINTS * abs(spectrum.h.step_ppm)
    low_ppm, high_ppm = np.transpose([_base_range(compounds[index]) for index in seen])
    first, last = _steps_within(low_ppm, high_ppm, step_ppm)
    tried, base = np.repeat(np.arange(seen.size), last - first + 1), ranges(first, last - first + 1)
    box_count = peak_count[tried]
    peak = used[ranges(first_peak[tried], box_count)]
    centre_ppm, reach_ppm = slope[peak] * np.repeat(base, box_count) * step_ppm, 3 * error_ppm[peak]
    lowest, highest = _steps_within(centre_ppm - reach_ppm, centre_ppm + reach_ppm, step_ppm)

    signs = polarity * sign * unfolded if polarity else np.ones_like(sign)
    places = (h_ppm, fold(spectrum.c, c_ppm), signs)
    heights = best_heights(spectrum, places, (peak, lowest, highest), carbon_window_ppm)
    room = heights / reference[peak]
    first_box = np.cumsum(box_count) - box_count
    least = np.minimum.reduceat(room, first_box)
    # Where another peak sets the bound, many displacements tie: take the base peak's own best.
    ranked = np.lexsort((np.add.reduceat(room, first_box), least, tried))

    bounds: list[Bound | None] = [None] * len(compounds)
    starts = np.cumsum(sizes) - sizes
    for index, best in zip(seen, ranked[np.cumsum(last - first + 1) - 1], strict=True):
        boxes = slice(first_box[best], first_box[best] + box_count[best])
        bounds[index] = Bound(
            value=max(float(least[best] * reference[peak[boxes]].mean()), 0.0),
            displacement_ppm=float(base[best] * step_ppm),
            limiting_peak=int(peak[boxes][room[boxes].argmin()] - starts[index]),
        )
    return bounds


def _usable(
    visible: NDArray[np.bool_], unfolded: NDArray[np.bool_], owner: IndexArray
) -> IndexArray:
    """Each compound's visible peaks that are not folded or, if it has none, those that are."""
    has_unfolded = np.bincount(owner, visible & unfolded) > 0
    return np.flatnonzero(visible & (unfolded | ~has_unfolded[owner]))


def _base_index(compound: Compound) -> int:
    ranks = [(peak.base, peak.h_uncertainty_ppm) for peak in compound.peaks]
    return max(range(len(ranks)), key=ranks.__getitem__, default=0)


def _base_range(compound: Compound) -> tuple[float, float]:
    """The base proton's displacements, widened by what the sample's pH leaves uncertain."""
    low, high = compound.base_range_ppm or _BASE_RANGE_PPM
    widening = 3 * compound.peaks[_base_index(compound)].h_uncertainty_ppm
    return low - widening, high + widening


def _peak_rows(compound: Compound) -> Iterator[tuple[float, ...]]:
    """Each peak's shifts, intensity and sign, and its slope and error as in Appendix A."""
    base_index = _base_index(compound)
    for index, peak in enumerate(compound.peaks):
        fitted_ppm = _ERROR_PPM if peak.h_error_ppm is None else peak.h_error_ppm
        regression = (peak.h_slope, math.hypot(fitted_ppm, peak.h_uncertainty_ppm))
        slope, error_ppm = (1.0, 0.0) if index == base_index else regression
        yield peak.h_ppm, peak.c_ppm, peak.expected_intensity, peak_sign(peak), slope, error_ppm


def _steps_within(low: FloatArray, high: FloatArray, step: float) -> IndexArray:
    """The first and last multiple of `step` in a range, or the nearest if the range holds none."""
    nearest = np.rint((low + high) / (2 * step))
    first = np.minimum(np.ceil(low / step - 1e-9), nearest)
    last = np.maximum(np.floor(high / step + 1e-9), nearest)
    return np.array([first, last], dtype=np.intp)
