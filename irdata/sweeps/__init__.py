"""Specs in, lazy graphs and Zarr stores out."""
