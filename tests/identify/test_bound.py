import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsqcflow.identify.bound import _intensity_bounds, intensity_bound
from hsqcflow.identify.score import score
from hsqcflow.identify.settings import IdentificationSettings
from hsqcflow.library.compounds import Compound, LibraryPeak
from hsqcflow.spectrum import Axis, Spectrum
from tests.identify.builders import compound, measured, some

AXES = (Axis(60.0, -0.5, 48, 150.0, "13C"), Axis(3.0, -0.02, 64, 600.0, "1H"))
# Displacements are tried half a point apart.
C_STEP, H_STEP = 0.25, 0.01


def spectrum_of(data):
    return Spectrum(np.asarray(data, dtype=np.float32), AXES, noise=1.0)


def gaussian_peaks(*peaks):
    """Peaks of sd one point, which a kernel of one point smooths to half their height."""
    rows, columns = np.indices((48, 64))
    return spectrum_of(
        sum(
            height
            * np.exp(
                -((rows - AXES[0].index_of(c)) ** 2 + (columns - AXES[1].index_of(h)) ** 2) / 2
            )
            for h, c, height in peaks
        )
    )


def kernel_estimate(spectrum, h_ppm, c_ppm):
    rows, columns = np.indices(spectrum.data.shape)
    squared = (rows - AXES[0].index_of(c_ppm)) ** 2 + (columns - AXES[1].index_of(h_ppm)) ** 2
    return float((spectrum.data * np.exp(-squared / 2)).sum() / (2 * np.pi))


def enumerated(spectrum, entry, carbon_window_ppm):
    """The objective of section 2.3 at every combination of displacements, as the paper does it."""
    h_moves = H_STEP * np.arange(-8, 9)
    c_moves = [m for m in C_STEP * np.arange(-4, 5) if abs(m) <= carbon_window_ppm]
    mean = np.mean([peak.intensity for peak in entry.peaks])
    best = 0.0
    low, high = entry.base_range_ppm
    for base in (m for m in h_moves if low <= m <= high):
        choices = []
        for peak in entry.peaks:
            allowed = [m for m in h_moves if abs(m - peak.h_slope * base) <= 3 * peak.h_error_ppm]
            choices.append(
                [
                    kernel_estimate(spectrum, peak.h_ppm + h, peak.c_ppm + c) / peak.intensity
                    for h in ([base] if peak.base else allowed)
                    for c in c_moves
                ]
            )
        best = max(best, mean * max(map(min, itertools.product(*choices))))
    return best


library_peaks = st.builds(
    LibraryPeak,
    h_ppm=st.floats(2.1, 2.7),
    c_ppm=st.floats(42, 54),
    intensity=st.floats(0.5, 9),
    h_slope=st.sampled_from([-1.1, -0.4, 0.0, 0.3, 0.7, 1.0]),
    h_error_ppm=st.sampled_from([0.0019, 0.0035, 0.0058]),
)


@given(
    peaks=st.lists(library_peaks, min_size=1, max_size=3),
    base_range=st.tuples(st.sampled_from([-0.035, -0.015]), st.sampled_from([0.005, 0.025])),
    window=st.sampled_from([0.1, 0.3, 0.6]),
    seed=st.integers(0, 1000),
)
def test_the_fast_search_equals_enumeration(peaks, base_range, window, seed):
    peaks[-1] = replace(peaks[-1], base=True)
    entry = Compound("x", "x", tuple(peaks), base_range_ppm=base_range)
    spectrum = spectrum_of(np.random.default_rng(seed).normal(1, 3, (48, 64)))
    bound = intensity_bound(spectrum, entry, window)
    assert bound.value == pytest.approx(enumerated(spectrum, entry, window), abs=1e-3)


def test_a_range_of_several_tiles_finds_a_peak_wherever_it_lies():
    entry = Compound("x", "x", (LibraryPeak(2.4, 50.0),), base_range_ppm=(-0.3, 0.3))
    for move in np.arange(-30, 31) * H_STEP:
        bound = intensity_bound(gaussian_peaks((2.4 + move, 50.0, 100)), entry)
        assert bound.value == pytest.approx(50, rel=1e-3)
        assert bound.displacement_ppm == pytest.approx(move)


@given(st.lists(st.lists(library_peaks, min_size=1, max_size=3), max_size=4), st.integers(0, 4))
def test_compounds_bounded_together_get_their_own_bounds(peak_lists, place):
    entries = [Compound("x", "x", tuple(peaks)) for peaks in peak_lists]
    entries.insert(place, compound("unseen", (7.0, 50.0, 1)))
    spectrum = spectrum_of(np.random.default_rng(0).normal(1, 3, (48, 64)))
    together = _intensity_bounds(spectrum, entries, 0.8, (0.0, 0.0), 0)
    assert together == [intensity_bound(spectrum, entry) for entry in entries]


def test_the_bound_is_the_mean_height_that_the_weakest_peak_allows():
    entry = compound("x", (2.5, 50.0, 3), (2.2, 44.0, 1))
    bound = intensity_bound(gaussian_peaks((2.52, 50.5, 600), (2.2, 44.0, 80)), entry)
    assert bound.value == pytest.approx(80 / 2 * np.mean([3, 1]), rel=1e-3)
    assert bound.limiting_peak == 1
    assert bound.displacement_ppm == pytest.approx(0.02)


def test_a_proton_must_follow_its_regression_on_the_base():
    peaks = (
        LibraryPeak(2.5, 50.0, base=True),
        LibraryPeak(2.2, 44.0, h_slope=1.0, h_error_ppm=0.002),
    )
    entry = Compound("x", "x", peaks, base_range_ppm=(-0.1, 0.1))
    together = intensity_bound(gaussian_peaks((2.6, 50, 100), (2.3, 44, 100)), entry)
    opposed = intensity_bound(gaussian_peaks((2.6, 50, 100), (2.1, 44, 100)), entry)
    assert together.value == pytest.approx(50, rel=1e-3)
    assert opposed.value < 1


def test_peaks_beyond_the_window_do_not_limit_the_bound():
    spectrum = gaussian_peaks((2.5, 50.0, 100))
    partly = compound("x", (2.5, 50.0, 1), (7.0, 50.0, 1), (2.2, 130.0, 1))
    assert intensity_bound(spectrum, partly).value == pytest.approx(50, rel=1e-3)
    assert intensity_bound(spectrum, compound("x", (7.0, 50.0, 1))) is None


def test_an_edited_peak_of_the_wrong_sign_leaves_no_room():
    methylene = Compound("x", "x", (LibraryPeak(2.5, 50.0, 2, hydrogens=2),))
    down, up = gaussian_peaks((2.5, 50.0, -100)), gaussian_peaks((2.5, 50.0, 100))
    assert intensity_bound(down, methylene, polarity=1).value == pytest.approx(50, rel=1e-3)
    assert intensity_bound(up, methylene, polarity=1).value == 0


PAPER_LIBRARY = """alanine arginine asparagine aspartate cysteine glutamine glutamate histidine
isoleucine leucine lysine methionine phenylalanine proline serine threonine tryptophan tyrosine
valine citrate phosphocreatine"""


@pytest.mark.parametrize(
    "mixture",
    [
        {"alanine", "isoleucine", "valine"},
        {"histidine", "leucine", "threonine"},
        {"alanine", "histidine", "isoleucine", "leucine", "threonine", "valine"},
    ],
    ids=["mix1", "mix2", "mix3"],
)
def test_table_1_exactly_the_amino_acids_present_have_a_bound_above_10(mixture):
    peaks, spectrum = measured(dict.fromkeys(sorted(mixture), 10.0), sensitivity=50)
    scores = score(peaks, spectrum, some(*PAPER_LIBRARY.split()), IdentificationSettings("bound"))
    assert len(scores.identifications) == 21
    assert {each.compound_id for each in scores.identifications if each.bound > 10} == mixture
    assert {e.compound_id for e in scores.identifications if e.call == "quantifiable"} == mixture
