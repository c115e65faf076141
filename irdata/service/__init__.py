"""The server of `irdata serve` and `irdata view`: stores, read-only over HTTP.

Start at `server.py`. `access.py` decides who may ask, and `folder.py` what may be read.
`routes.py` answers with the catalog (`listing.py`), Zarr files (`zarr_files.py`) and selections
(`selections.py`). The plots are those of `irdata.dashboards`.
"""
