"""The page of a sweep's progress and errors, in Bokeh. Start at `page.py`, which draws a `Board`.

`live.py` and `plugin.py` put it on Dask's dashboard, and `viewer.py` shows it for a store.
`maps_page.py` is its counterpart for a store of many maps.
"""
