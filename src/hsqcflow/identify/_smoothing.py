"""The kernel estimate of a spectrum (Xi et al. 2008, section 2.2), in boxes around some places."""

import numpy as np

from hsqcflow.identify._patterns import IndexArray, ranges
from hsqcflow.spectrum import Axis, FloatArray, Spectrum

# Displacements are tried half a point apart, which misses a smoothed maximum by 3% at most.
STEP_POINTS = 0.5
# The kernel has a bandwidth of one point, and under 1e-4 of its weight lies beyond four.
_KERNEL_REACH = 4
# Each place's proton displacements are cut into tiles of this many, so that all have one shape.
_TILE_STEPS = 16


def best_heights(
    spectrum: Spectrum,
    places: tuple[FloatArray, FloatArray, FloatArray],
    boxes: tuple[IndexArray, IndexArray, IndexArray],
    carbon_window_ppm: float,
) -> FloatArray:
    """The highest estimate in each box.

    Args:
        spectrum: An HSQC.
        places: Their 1H and 13C shifts, and the sign that counts as high there; 0 for either.
        boxes: For each, its place and its lowest and highest proton displacement, in steps.
        carbon_window_ppm: How far every box reaches along 13C, to each side.
    """
    h_ppm, c_ppm, signs = places
    place, lowest, highest = boxes
    first, last = np.full(h_ppm.size, highest.max() + 1), np.full(h_ppm.size, lowest.min() - 1)
    np.minimum.at(first, place, lowest)
    np.maximum.at(last, place, highest)
    tile_count = ((last - first) // _TILE_STEPS + 1).clip(0)
    tiled = np.repeat(np.arange(h_ppm.size), tile_count)
    first_steps = first[tiled] + _TILE_STEPS * ranges(0 * tile_count, tile_count)

    c_reach = int(carbon_window_ppm / abs(STEP_POINTS * spectrum.c.step_ppm) + 1e-9)
    columns, h_weights = _kernel(spectrum.h, h_ppm[tiled], first_steps, _TILE_STEPS)
    rows, c_weights = _kernel(spectrum.c, c_ppm[tiled], -c_reach, 2 * c_reach + 1)
    patches = spectrum.data[
        rows[:, :, None] % spectrum.c.size, columns.clip(0, spectrum.h.size - 1)[:, None, :]
    ]
    estimates = c_weights @ patches @ h_weights.mT
    up, down = estimates.max(axis=1), -estimates.min(axis=1)
    sign = signs[tiled, None]
    heights = np.select([sign > 0, sign < 0], [up, down], np.maximum(up, down))

    origin = (_TILE_STEPS * (np.cumsum(tile_count) - tile_count) - first)[place]
    edges = np.column_stack([origin + lowest, origin + highest + 1]).ravel()
    # Every other reduction spans what lies between two boxes; the last edge needs a value too.
    return np.maximum.reduceat(np.append(heights, 0.0), edges)[::2]


def _kernel(
    axis: Axis, ppm: FloatArray, first_step: IndexArray | int, steps: int
) -> tuple[IndexArray, FloatArray]:
    """The points near each run of rising steps from a shift, and `[run, step, point]` weights."""
    last_index = axis.index_of(ppm) - STEP_POINTS * (first_step + steps - 1)
    near = np.arange(int(np.ceil(STEP_POINTS * (steps - 1))) + 2 * _KERNEL_REACH + 2)
    points = np.floor(last_index).astype(np.intp)[:, None] - _KERNEL_REACH + near
    # The steps and the points lie on one lattice, so a run has few distinct distances.
    apart = STEP_POINTS * np.arange(steps)[::-1, None] - near
    distinct, which = np.unique(apart, return_inverse=True)
    distance = ((last_index - points[:, 0])[:, None] + distinct).clip(-8, 8)
    return points, (np.exp(-0.5 * distance**2) / np.sqrt(2 * np.pi)).take(which, axis=1)
