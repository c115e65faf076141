"""The dimensions come from the store, whatever they are."""

import json

import numpy as np
import pytest
import xarray as xr
from serving import fetch
from sweeping import DONE, FAILED, read

from irdata.cli import main
from irdata.dashboards.reading import stored_board

pytestmark = pytest.mark.filterwarnings(
    "ignore::zarr.errors.ZarrUserWarning", "ignore::zarr.errors.UnstableSpecificationWarning"
)


def test_any_dimension_is_listed_and_selected(own):
    folder, url = own
    further = {"noise": [0.0, 1e-3], "robust": [False, True]}
    wide = read(folder / "a.zarr").drop_encoding().expand_dims(further, axis=(4, 5)).copy(deep=True)
    wide.rmse.values[:] = np.arange(wide.rmse.size).reshape(wide.rmse.shape)
    wide.to_zarr(folder / "wide.zarr")
    (store,) = json.loads(fetch(url, "/api/stores?q=noise").body)["stores"]
    assert further.items() <= store["labels"].items()
    reply = fetch(url, "/api/stores/wide.zarr/cells.json?noise=1e-3&robust=false&r=8")
    wanted = wide.rmse.sel(noise=1e-3, robust=False, r=8).values.ravel().tolist()
    assert [cell["rmse"] for cell in json.loads(reply.body)["cells"]] == wanted
    np.testing.assert_array_equal(
        stored_board(wide, "").errors["rmse"].ravel(), wide.rmse.values.ravel()
    )


def test_maps_are_listed_summarised_and_selected(own, capsys):
    folder, url = own
    variables = {
        "rms": ("map", [0.25, np.nan]),
        "coefficients": (("map", "mode"), [[1 + 2j], [np.nan]]),
        "status": ("map", np.int8([DONE, FAILED])),
        "reason": ("map", np.array(["", "no points"], object)),
    }
    attrs = {"irdata": "maps", "format_version": 1, "title": "lot"}
    maps = xr.Dataset(variables, {"map": np.array(["w1", "w2"], object), "mode": [0]}, attrs)
    maps.to_zarr(folder / "lot.zarr")
    assert main(["catalog", url]) == 0
    assert "map=2 1 of 2 (50%), 1 failed" in " ".join(capsys.readouterr().out.split())
    assert main(["status", f"{url}/stores/lot.zarr"]) == 1
    assert "'w2': no points" in capsys.readouterr().out
    reply = fetch(url, "/api/stores/lot.zarr/cells.json?map=w1&variable=rms,coefficients")
    (row,) = json.loads(reply.body)["cells"]
    assert (row["rms"], row["coefficients_real"], row["coefficients_imag"]) == (0.25, 1, 2)
    assert b"Bokeh" in fetch(url, "/plots?store=lot.zarr").body
