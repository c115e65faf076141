"""Maps of pixels as points, and the choice among a container's arrays."""

import numpy as np
import pytest

from irdata.samples.errors import SampleFileError
from irdata.samples.grid import Grid, choose_arrays, parse_pixel, samples_of
from irdata.samples.options import as_flags

VALUES = np.array([[1.0, 2.0, 3.0], [4.0, np.nan, 6.0]])
SHAPES = [("run/height", (4, 5)), ("run/mask", (4, 5)), ("old/mask", (2, 2))]


def test_without_a_pixel_size_lengths_are_pixels_and_a_note_says_so():
    with as_flags():
        samples = samples_of(Grid(VALUES))
    assert samples.x.tolist() == [0, 1, 2] * 2 and samples.y.tolist() == [0] * 3 + [1] * 3
    np.testing.assert_array_equal(samples.values, VALUES.ravel())
    assert samples.length_unit == "px"
    assert "--pixel" in samples.notes[0] and "bottom; --flip-y" in samples.notes[1]


@pytest.mark.parametrize(("down", "flip", "first"), [(0, 0, 0), (0, 1, 2), (1, 0, 2), (1, 1, 0)])
def test_y_runs_as_the_format_and_the_user_say(down, flip, first):
    samples = samples_of(Grid(VALUES, pixel=(1, 2), y_down=bool(down)), flip_y=bool(flip))
    assert (samples.y[0], samples.y[-1]) == (first, 2 - first)
    assert ("top" if first else "bottom") in samples.notes[-1]


def test_axes_keep_their_origin_when_scaled_or_mirrored():
    grid = Grid(VALUES, axes=(np.array([-1.0, 0, 1]), np.array([0.5, 0])))
    assert samples_of(grid).pixel == (1, 0.5)
    samples = samples_of(grid, pixel="2mm", flip_y=True)
    assert samples.x[:3].tolist() == [-2, 0, 2] and samples.y[::3].tolist() == [-2, 0]
    uneven = Grid(VALUES, axes=(np.array([0.0, 1, 3]), np.array([0.0, 1])))
    assert samples_of(uneven).pixel is None
    with pytest.raises(SampleFileError, match="not evenly spaced"):
        samples_of(uneven, pixel=1)


def test_pixel_sizes_are_read_with_their_units():
    assert parse_pixel(0.5) == parse_pixel("5e-1") == ((0.5, 0.5), None)
    assert parse_pixel((1, 2)) == ((1, 2), None)
    assert parse_pixel("0.1, 0.2 um") == ((0.1, 0.2), "µm")
    assert parse_pixel("1mm,500um") == ((1000, 500), "µm")


@pytest.mark.parametrize("text", ["", "0", "-1", "nan", "1e999", "1,2,3", "1 ell", "1deg,1mm", ()])
def test_bad_pixel_sizes_are_refused(text):
    with pytest.raises(SampleFileError, match="not a pixel size"):
        parse_pixel(text)


@pytest.mark.parametrize(
    ("array", "chosen"),
    [("Height", [0]), ("/run/mask", [1]), (3, [2]), ("all", [0, 1, 2]), ("3,height", [2, 0])],
)
def test_arrays_are_chosen_by_name_or_position(array, chosen):
    assert choose_arrays(SHAPES, array) == (chosen, ())


@pytest.mark.parametrize("array", [None, "mask", "0", "4"])
def test_a_choice_in_doubt_lists_the_arrays(array):
    with pytest.raises(SampleFileError, match=r"run/height \(4 × 5\), run/mask"):
        choose_arrays(SHAPES, array)


def test_taking_the_obvious_array_names_the_others():
    chosen, (note,) = choose_arrays(SHAPES, None, obvious=0)
    assert chosen == [0] and "old/mask" in note
