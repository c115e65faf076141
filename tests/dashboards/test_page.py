"""What the page makes of a board, without a browser."""

import socket

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import Div, Select

import irdata as ir
from irdata.cli import main
from irdata.dashboards import board as board_module
from irdata.dashboards import summaries
from irdata.dashboards.board import METRICS, Board, Outline, Results
from irdata.dashboards.page import Page
from irdata.dashboards.plane import Plane
from irdata.stores.schema import Status


def blank_board(m=(1,), r=(2,), seeds=1, name="sweep", running=True):
    labels = {"domain": ["d"], "function": ["f"], "m": list(m), "r": list(r)}
    labels |= {"space": ["mapped"], "seed": list(range(seeds))}
    status = np.zeros([len(own) for own in labels.values()], np.int8)
    return Board(Outline(name, "store.zarr", labels, status), running)


def fill(board, errors, status=Status.DONE, reason=""):
    """The first cells of the board, one for each error."""
    count = len(errors)
    cells = dict.fromkeys(METRICS, np.array(errors, float))
    cells["status"] = np.broadcast_to(status, count)
    cells["reason"] = np.broadcast_to(np.array(reason, object), count)
    board.record(Results.of(np.unravel_index(np.arange(count), board.status.shape), cells))
    return board


def plane_of(board):
    return Plane.of(board, (0, 0, 0), "rmse")


def opened(boards):
    document = Document()
    Page(boards).add_to(document)
    return document


def text(document, name):
    (block,) = (div for div in document.select({"type": Div}) if name in div.css_classes)
    return block.text


def test_seeds_combine_as_the_median_of_those_done():
    status = [Status.DONE, Status.FAILED, Status.DONE, Status.DONE, Status.DONE]
    board = fill(blank_board(seeds=6), [1, 1e9, 4, 2, 100], status, ["", "why", "", "", ""])
    plane = plane_of(board)
    assert plane.errors.item() == 3
    assert plane.describe(0, 0) == (
        "m = 1, r = 2 · rmse 3 · seeds: 1 pending, 4 done, 1 failed · why"
    )


@pytest.mark.parametrize(
    "errors", [[0, 0], [0, 1e-5], [np.inf, 1], [5e-324, 1.7e308], [1, 1], [np.inf, 0]]
)
def test_every_error_has_a_place_on_the_log_scale(errors):
    plane = plane_of(fill(blank_board(r=(2, 3)), errors))
    low, high = plane.scale.limits
    assert 0 < low < high < np.inf
    assert ((low <= plane.drawn) & (plane.drawn <= high)).all()
    assert np.sign(np.diff(plane.drawn)).item() == np.sign(errors[1] - errors[0])


def test_map_tells_apart_the_cells_without_an_error():
    status = [Status.DONE, Status.SKIPPED, Status.FAILED]
    board = fill(blank_board(r=(2, 3, 4, 5)), [np.nan] * 3, status)
    cells = opened({1: board}).get_model_by_name("cells").data
    assert len(set(cells["ground"])) == 4
    states = [note.rpartition(" · ")[2] for note in cells["note"]]
    assert states == ["no value", "skipped", "failed", "pending"]


def test_rounding_noise_is_named_and_stays_at_the_foot_of_the_scale():
    noise = plane_of(fill(blank_board(r=(2, 3)), [2e-16, 3e-15]))
    assert noise.scale.high >= -8
    assert noise.describe(0, 1).endswith("rounding noise")
    real = plane_of(fill(blank_board(r=(2, 3)), [2e-10, 3e-9]))
    assert real.scale == (-10, -8)
    assert "rounding" not in real.describe(0, 0)


def test_no_line_joins_least_squares_to_a_degree():
    document = opened({1: fill(blank_board(m=(-1, 0, 1)), [1, 2, 3])})
    assert document.get_model_by_name("lines against m").data["ys"][0].tolist() == [2, 3]
    assert document.get_model_by_name("points against m").data["y"].tolist() == [1, 2, 3]
    assert "least squares" in text(document, "key-against-r")


def test_time_left_follows_the_rate_of_this_run(monkeypatch):
    class Clock:
        now = 0

        @classmethod
        def monotonic(cls):
            return cls.now

    monkeypatch.setattr(board_module, "time", Clock)
    board = blank_board(seeds=10)
    assert "time left not yet known" in summaries.headline(board)
    Clock.now = 40
    fill(board, [1, 1])
    Clock.now = 50
    assert "2 of 10 cells done · about 2 min 30 s left" in summaries.headline(board)
    board.end()
    Clock.now = 500
    assert "Stopped after 50 s" in summaries.headline(board)


def test_open_page_moves_to_a_new_run_once_its_own_has_ended():
    boards = {1: blank_board(name="old")}
    document = opened(boards)
    (refresh,) = document.session_callbacks
    boards[2] = blank_board(name="new")
    refresh.callback()
    assert "old" in text(document, "headline")
    boards[1].end()
    refresh.callback()
    assert "new" in text(document, "headline")


def test_each_further_axis_with_a_choice_gets_a_selector():
    labels = blank_board().labels | {
        "noise": [0.0, 1e-3],
        "data": ["both"],
        "robust": [False, True],
    }
    status = np.zeros([len(own) for own in labels.values()], np.int8)
    document = opened({1: fill(Board(Outline("", "", labels, status), False), [1, 2, 3, 4])})
    selectors = {selector.title: selector for selector in document.select({"type": Select})}
    assert set(selectors) == {"Domain", "Function", "Space", "Noise", "Robust", "Metric"}
    for title, label, error in ("Noise", "0.001", 3), ("Robust", "True", 4), ("Noise", "0.0", 2):
        selectors[title].value = label
        assert document.get_model_by_name("cells").data["error"].tolist() == [error]


def test_page_stays_small_for_100_000_cells():
    board = blank_board(m=range(10), r=range(10, 20), seeds=1000)
    fill(board, np.ones(100_000), Status.FAILED, [f"reason {n % 5000}" for n in range(100_000)])
    document = opened({1: board})
    assert len(document.get_model_by_name("cells").data["x"]) == 100
    assert "4,950 more reasons" in text(document, "failures")
    assert len(text(document, "failures")) < 50_000


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:99999", "http://127.0.0.1:0"])
def test_view_refuses_a_bad_address(address, tmp_path, capsys):
    assert main(["view", str(tmp_path), "--address", address]) == 2
    assert "is not HOST:PORT" in capsys.readouterr().err


def test_view_refuses_what_is_no_store(tmp_path, capsys):
    assert main(["view", str(tmp_path)]) == 2
    assert "is not an irdata sweep store" in capsys.readouterr().err


def test_view_names_a_port_that_is_taken(client, small_spec, tmp_path, capsys):
    ir.run(small_spec, tmp_path / "store.zarr", client, progress=False, page=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(["view", str(tmp_path / "store.zarr"), "--address", address]) == 2
    assert f"cannot listen on {address}" in capsys.readouterr().err
