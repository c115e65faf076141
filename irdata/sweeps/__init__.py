"""A sweep's Dask graph, its tasks and the runner.

`graph.py` builds the graph from `inputs.py` and `tasks.py`. `lazy.py` wraps it as a Dataset, and
`runner.py` computes it into a store.
"""
