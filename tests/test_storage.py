import json
import zipfile
from dataclasses import dataclass, make_dataclass
from typing import Any, TypeVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typing_extensions import TypeAliasType

from hsqcflow.errors import InputError
from hsqcflow.peaks import Peak, PeakList
from hsqcflow.spectrum import Acquisition, Axis, Spectrum
from hsqcflow.storage import load, save

numbers = st.floats(allow_nan=False)
peaks = st.builds(
    Peak, st.integers(), numbers, numbers, st.none() | numbers, flags=st.tuples(st.text())
)


@given(st.lists(peaks, max_size=4), st.text())
def test_nested_values_come_back_equal(tmp_path_factory, peaks, source):
    path = tmp_path_factory.mktemp("stored") / "peaks.npz"
    save(PeakList(tuple(peaks), source), path)
    assert load(PeakList, path) == PeakList(tuple(peaks), source)


def test_a_spectrum_keeps_its_arrays_and_facts(tmp_path):
    data = np.arange(6, dtype=np.float32).reshape(2, 3)
    axes = (Axis(80, -1, 2, 151, "13C"), Axis(9, -1, 3, 600, "1H"))
    acquisition = Acquisition(scans=8, delays={"CNST2": 145.0}, times_s=(0.01, 0.1))
    save(Spectrum(data, axes, acquisition, column_noise=np.ones(3)), tmp_path / "a.npz")
    back = load(Spectrum, tmp_path / "a.npz")
    np.testing.assert_array_equal(back.data, data, strict=True)
    assert (back.axes, back.acquisition, list(back.column_noise)) == (axes, acquisition, [1, 1, 1])
    save(back, tmp_path / "b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()


def test_a_file_from_before_a_field_was_added_still_opens(tmp_path):
    @dataclass
    class Record:
        old: int

    later = make_dataclass("Record", [("old", int), ("new", str, "default")])
    save(Record(1), tmp_path / "a.npz")
    assert load(later, tmp_path / "a.npz") == later(1, "default")


def test_fields_can_be_left_out(tmp_path):
    save(PeakList((Peak(1, 2.0, 30.0),), "here", notes=("a note",)), tmp_path / "a.npz")
    back = load(PeakList, tmp_path / "a.npz", without=["notes"])
    assert back == PeakList((Peak(1, 2.0, 30.0),), "here")


def test_a_class_still_checks_what_is_read_into_it(tmp_path):
    def refuse(self):
        raise ValueError("checked")

    save(make_dataclass("Record", [("old", int)])(1), tmp_path / "a.npz")
    strict = make_dataclass("Record", [("old", int)], namespace={"__post_init__": refuse})
    with pytest.raises(ValueError, match="checked"):
        load(strict, tmp_path / "a.npz")


def test_a_newer_format_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("record.json", json.dumps({"version": 99}))
    with pytest.raises(InputError, match="newer hsqcflow"):
        load(PeakList, tmp_path / "a.npz")


def test_a_cut_file_is_refused(tmp_path):
    save(PeakList(()), tmp_path / "a.npz")
    (tmp_path / "a.npz").write_bytes((tmp_path / "a.npz").read_bytes()[:50])
    with pytest.raises(InputError, match=r"a\.npz: cannot be read"):
        load(PeakList, tmp_path / "a.npz")


def test_an_array_type_behind_an_alias_is_read_as_an_array(tmp_path):
    # From version 2.5 on, numpy's NDArray is such an alias.
    scalar = TypeVar("scalar")
    alias = TypeAliasType("alias", np.ndarray[Any, np.dtype[scalar]], type_params=(scalar,))
    kind = make_dataclass("Record", [("values", alias[np.floating])])
    save(kind(np.arange(3.0)), tmp_path / "a.npz")
    np.testing.assert_array_equal(load(kind, tmp_path / "a.npz").values, [0, 1, 2])
