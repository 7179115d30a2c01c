"""Robust statistics of finite values.

These sort, which is vectorised and up to five times faster than numpy's own selection. Those
functions also import `numpy.ma` when first called, at a twentieth of the time of a short job.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

# A normal distribution's standard deviation over its median absolute deviation.
SD_PER_MAD = 1.4826


def median(values: ArrayLike, axis: int = -1) -> Any:
    """The median along an axis, which must not be empty."""
    ordered = np.array(np.moveaxis(np.asarray(values), axis, -1), order="C")
    ordered.sort()
    size = ordered.shape[-1]
    return (ordered[..., size // 2] + ordered[..., (size - 1) // 2]) / 2


def quantile(
    values: ArrayLike, share: float, method: Literal["linear", "lower", "higher"] = "linear"
) -> float:
    """The value that a share of all the values lie under, as `np.quantile` defines it."""
    ordered = np.sort(values, axis=None)
    place = share * (ordered.size - 1)
    lower, higher = float(ordered[int(np.floor(place))]), float(ordered[int(np.ceil(place))])
    between = lower + (higher - lower) * (place % 1)
    return {"linear": between, "lower": lower, "higher": higher}[method]
