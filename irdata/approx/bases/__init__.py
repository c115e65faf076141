"""Orthonormal bases on a domain, and fast products with them.

`basis.py` says what the solver needs of one, and `spaces.py` picks it.
"""
