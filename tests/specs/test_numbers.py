import math
import random
import subprocess
import sys

import pytest

from irdata.specs.numbers import number, whole_numbers


def test_every_spelling_of_a_range_has_both_ends():
    rng = random.Random(0)
    for _ in range(200):
        start, step, count = rng.randint(0, 50), rng.randint(1, 9), rng.randint(2, 12)
        expected = [start + step * i for i in range(count)]
        stop = expected[-1]
        for form in ("{0}..{1} step {2}", "{0}..{1}:{2}", "{0}:{1}:{2}", "{0}:{2}:{1}"):
            assert whole_numbers(form.format(start, stop, step)) == expected
        assert whole_numbers({"start": start, "stop": str(stop), "step": step}) == expected
        for sign in ("..", " .. ", ":", " to ", "-"):
            assert whole_numbers(f"{start:03}{sign}{stop}") == [*range(start, stop), stop]


def test_ranges_expand_inside_lists_and_nothing_else_is_a_range():
    assert whole_numbers(["none", "1..3", 7, {"start": 9, "stop": 10}]) == [
        "none",
        1,
        2,
        3,
        7,
        9,
        10,
    ]
    for value in (5, "5", "-1", "paper", "1e-3", None, [1, 2], [], 2.5):
        assert whole_numbers(value) is None


@pytest.mark.parametrize(
    "value",
    [
        *("20..5", "1..5 step 0", "1.5..3", "5..", "12:00:00", "0.." + "9" * 25),
        *({"start": 1}, {"start": 1, "stop": 2.5}, {"start": 1, "stop": 5, "by": 2}),
        ["1..3000000"] * 2,
    ],
)
def test_a_wrong_range_is_quoted(value):
    with pytest.raises(ValueError) as refusal:
        whole_numbers(value)
    assert repr(value) in str(refusal.value)


def test_numbers_may_be_text_and_arithmetic():
    assert number("-2*np.pi/3") == -2 * math.pi / 3
    assert number("sqrt(3)/2") == math.sqrt(3) / 2
    for text, whole in {"010": 10, "1e6": 10**6, "2^10": 1024, str(2**63 - 1): 2**63 - 1}.items():
        assert repr(number(text)) == repr(whole)


@pytest.mark.parametrize("value", ["x", "1/0", "9^9^9", "(-1)^.5", "1,5", "1:10", "", True, None])
def test_what_is_no_number_is_refused(value):
    with pytest.raises(ValueError, match="is not a number"):
        number(value)


def test_numbers_need_no_numpy():
    code = "import sys, irdata.specs.numbers; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
