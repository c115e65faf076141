"""The forms that --domain takes."""

import json
import math
import shlex

import numpy as np
import pytest

import irdata as ir
from irdata.cli.fit_domain import as_option, parse, resolve
from irdata.samples import Samples

DISK, BAR = ir.Disk(), ir.Rectangle(3, 0.2)
TRIANGLE = [(0, 0), (4, 0), (0, 4)]
AXIS = np.linspace(-1, 1, 40)
X, Y = np.meshgrid(AXIS, AXIS)
RING = (np.hypot(X, Y) < 1) & (abs(X) > 0.2)

FORMS = {
    "Rectangle: WIDTH=3, height=2e-1, angle=pi/4, centre=(1,-2)": ir.Rectangle(
        3, 0.2, math.pi / 4, (1, -2)
    ),
    "sector:inner=0,outer=2,start=-pi,stop=radians(90)": ir.Sector(0, 2, -math.pi, math.pi / 2),
    "polygon:sides=6,radius=1,angle=0.5,upright=true": ir.RegularPolygon(6, 1, 0.5, upright=True),
    "polygon:vertices=(0,0),(4,0),(0,4)": ir.Polygon(TRIANGLE),
    "outline:vertices=0,0,4,0,0,4,holes=1,1,2,1,1,2:.1,.1,.5,.1,.1,.5": ir.Polygon(
        TRIANGLE, [[(1, 1), (2, 1), (1, 2)], [(0.1, 0.1), (0.5, 0.1), (0.1, 0.5)]]
    ),
    "mask:valid=011,110,x=0:4:3,y=1,-1": ir.Mask([[0, 1, 1], [1, 1, 0]], [0, 2, 4], [1, -1]),
    "disk:radius=1-rectangle:width=3,height=2e-1": DISK - BAR,
    "disk:radius=1 | rectangle:width=3,height=.2 & disk:radius=1.2": DISK | BAR & ir.Disk(1.2),
    "disk:radius=2 - (disk:radius=1 + rectangle:width=3,height=.2)": ir.Disk(2) - (DISK | BAR),
    "{shape: intersection, parts: [{shape: disk}, {shape: rectangle, width: 3, height: 1/5}]}": DISK
    & BAR,
    "ball:radius=2,center=1,2,3,4": ir.Ball(2, 4, (1, 2, 3, 4)),
    "shell:inner=1,outer=2": ir.Shell(1, 2),
    "ellipsoid:axes=3,2,1": ir.Ellipsoid((3, 2, 1)),
    "box:low=0,0,-1e6,high=1,2,1e+6": ir.Box((0, 0, -1e6), (1, 2, 1e6)),
    "simplex:vertices=0,0,0,1,0,0,0,1,0,0,0,1": ir.Simplex(),
}


@pytest.mark.parametrize("text", FORMS)
def test_each_form_gives_its_domain_and_so_does_the_printed_option(text):
    assert parse(text).whole == parse(as_option(FORMS[text])).whole == FORMS[text]
    assert parse(text).estimated(FORMS[text]) == []


def test_whatever_is_estimated_prints_as_an_option_that_needs_no_quotes():
    pixels = Samples(X.ravel(), Y.ravel(), np.where(RING, 1, np.nan).ravel())
    x, y = (DISK - ir.Rectangle(3, 0.6)).sample(2000)
    for samples, shape in ((pixels, "mask"), (Samples(x, y, x), "union")):
        domain = resolve(parse(None), samples)
        assert domain.shape == shape
        assert parse(option := as_option(domain)).whole == domain
        assert shlex.quote(option) == option


def test_what_is_left_out_is_estimated():
    samples = Samples(X.ravel() + 5, Y.ravel(), X.ravel())
    request = parse("rectangle:width=2.5")
    domain = resolve(request, samples)
    assert (domain.width, domain.height) == (2.5, 2)
    assert request.estimated(domain) == ["height", "angle", "center"]
    assert resolve(parse("mask"), samples).valid.all()
    assert resolve(parse(None), samples, mapped=True).sides == 4
    assert resolve(parse("ball:radius=9"), samples) == ir.Ball(9, 2)


def test_a_domain_comes_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Parts").mkdir()
    np.save("Parts/Pupil.npy", RING.astype(float))
    (tmp_path / "Parts/pupil.yaml").write_text("shape: mask\nfile: Pupil.npy\npixel: 0.5\n")
    mask = parse("mask:file=Parts/Pupil.npy,pixel=0.5").whole
    assert mask == parse("Parts/pupil.yaml").whole and mask.area == RING.sum() / 4
    (tmp_path / "fit.json").write_text(json.dumps({"domain": (mask - DISK).to_dict(), "r": 3}))
    assert parse("fit.json").whole == mask - DISK


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("disk - rectangle:width=1,height=1", "'disk' in a combination.*give all its sizes"),
        ("disk:radius=1 - disk:radius=2", "is empty"),
        ("disk:radius=1 - star:radius=2", "write it like radius=1.5"),
        ("union", "like 'disk:radius=1 | rectangle"),
        ("polygon:vertices=0,0,1,1,1", "write it like vertices=0,0,2,0,0,1"),
        ("polygon:vertices=0,0,1,1,1,0,0,1", "crosses or touches itself"),
        ("mask:file=absent.npy", "absent.npy"),
        ("absent.yaml", "absent.yaml: cannot be read"),
        ("{shape: union, parts: [{shape: disk}, {shape: disk, r: 1}]}", r"parts\[1\].r"),
        ("{shape: outline}", "lacks vertices"),
        ("{shape: mask, valid: [011, 110]}", "with the quotes"),
        ("(" * 200 + "disk" + ")" * 200, "nested over 32"),
    ],
)
def test_bad_text_is_refused_with_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)
