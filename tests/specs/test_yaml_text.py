import random

import pytest
import yaml

from irdata.specs.errors import SpecError
from irdata.specs.yaml_text import load


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1:10", "1:10"),
        ("12:00:00", "12:00:00"),
        ("1:30.5", "1:30.5"),
        ("2024-13-01", "2024-13-01"),
        ("[05, 010, 08, -1, 1_000, 1e-6, 2.]", [5, 10, 8, -1, 1000, 1e-6, 2.0]),
        ("!!int 010", 10),
        ("{f: hypot(x, y)}", {"f": "hypot(x, y)"}),
        ("{f: max(x,y) * min(x, y) + 1 , g: y}", {"f": "max(x,y) * min(x, y) + 1", "g": "y"}),
        ("{f: sin(x, g: y)}", {"f": "sin(x", "g": "y)"}),
        ("\t[1,\t2]\t# tabs\n\t", [1, 2]),
        ("x\t+ y\t# tabs", "x + y"),
        ("\n\tb:\n\t\tc: 1\t\n\td: 2", {"b": {"c": 1}, "d": 2}),
    ],
)
def test_values_are_what_they_look_like(text, expected):
    assert load(f"a: {text}\n".encode(), "s") == {"a": expected}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert load("# Fernández\r\na: '#'  # µm\r\n".encode(encoding), "s") == {"a": "#"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 5 µm\n", "line 2 .*save the file with the encoding UTF-8"),
        ("a: 'x # µm'\n", "line 1 .*UTF-8"),
        ("a:\n  b: 1\n\tc: 2\n", "line 3 .*spaces, not tabs"),
        ("a: 1\nb: [1, 2\nc: 3\n", "line 2 .*close the list"),
        ("a: 1\nb: {c: 2\n", "line 2 .*close it with '}'"),
        ("a: 1\nb:2\nc: 3\n", "line 2 .*space after the colon"),
        ("a:1\nb: 2\n", "line 1 .*space after the colon"),
        ("a: 1\nb: this: that\n", "line 2 .*quotes"),
        ("a:\n    b: 1\n  c: 2\n", "line 3 .*indent"),
        ('a: "C:\\Users\\me"\n', "line 1 .*single quotes"),
        ("a: 'x\nb: 1\n", "line 1 .*close the quotes"),
        ("a: 1\nb: *x\n", "line 2 .*quotes"),
        ("a: !!int 1:10\n", "line 1"),
        ("a: 1\nb: \x07\n", "line 2.*control character"),
    ],
)
def test_an_error_names_the_line_and_the_remedy(text, message):
    with pytest.raises(SpecError, match=message):
        load(text.encode("cp1252"), "s")


def test_what_pyyaml_writes_is_read_back():
    rng = random.Random(0)

    def value(depth):
        if depth == 0:
            leaves = [rng.randint(-99, 99), rng.random() * 1e-9, "f(x, y)", "a\tb", "é: #", None]
            return rng.choice(leaves)
        items = [value(rng.randrange(depth)) for _ in range(rng.randrange(4))]
        return rng.choice([items, {f"k{i}": item for i, item in enumerate(items)}])

    for _ in range(200):
        written = {"a": value(3)}
        text = yaml.safe_dump(written, default_flow_style=rng.choice([True, False, None]))
        assert load(text.encode(), "s") == written


def test_a_damaged_file_is_read_or_refused_with_its_line():
    rng = random.Random(1)
    for _ in range(1000):
        content = bytearray(b"a:\n  b: {c: hypot(x, y), d: 'e'}\nm: [1, 2]  # f\n")
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.choice(b"\t\n :,(){}[]'\"#&*!|-1\xe9\0")
        try:
            load(bytes(content), "s")
        except SpecError as error:
            assert "line " in str(error)
