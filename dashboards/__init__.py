"""The page on the Dask dashboard."""
