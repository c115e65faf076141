import hashlib
import json

import pytest

from irdata.analysis.report.folder import MANIFEST, file_stem, publish


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def write(folder, names, text="ours"):
    draft = folder.parent / "draft"
    (draft / "figures").mkdir(parents=True, exist_ok=True)
    for name in names:
        (draft / name).write_text(text)
    publish(draft, folder, names)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_file_names_are_safe_and_distinct():
    stems = []
    for label in ["a/b", "A B", "a-b-2", "../..", "鏡", "é" * 500, "é" * 501]:
        stems.append(file_stem(["map", label], stems))
    long = "map-" + "e" * 40
    assert stems == ["map-a-b", "map-a-b-2", "map-a-b-2-2", "map", "map-2", long, f"{long}-2"]


def test_a_new_report_replaces_the_old_one_and_nothing_else(folder):
    write(folder, ["index.html", "figures/old.png", "figures/edited.png"])
    theirs = dict.fromkeys(["notes.txt", "figures/mine.png", "figures/edited.png"], "theirs")
    for name, text in theirs.items():
        (folder / name).write_text(text)
    write(folder, ["index.html", "figures/new.png"], "new")
    assert contents(folder) == {"index.html": "new", "figures/new.png": "new", **theirs}


@pytest.mark.parametrize("after_a_report", [False, True])
def test_a_foreign_or_edited_file_in_the_way_is_refused(folder, after_a_report):
    if after_a_report:
        write(folder, ["index.html"])
    (folder / "index.html").write_text("theirs")
    with pytest.raises(ValueError, match=r"index\.html is not a file that irdata wrote"):
        write(folder, ["figures/new.png", "index.html"])
    assert contents(folder) == {"index.html": "theirs"}


def test_a_manifest_cannot_reach_outside_its_folder(folder):
    (outside := folder.parent / "kept.txt").write_text("kept")
    files = [["../kept.txt", hashlib.sha256(b"kept").hexdigest()]]
    (folder / MANIFEST).write_text(json.dumps({"files": files}))
    write(folder, ["index.html"])
    assert outside.read_text() == "kept"


@pytest.mark.parametrize(
    ("name", "message"),
    [("figures", "is no folder"), ("zarr.json", "is a Zarr store"), (MANIFEST, "is damaged")],
)
def test_an_unfit_folder_is_refused(folder, name, message):
    (folder / name).write_text("[]")
    with pytest.raises(ValueError, match=message):
        write(folder, ["index.html"])
