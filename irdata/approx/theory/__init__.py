"""The paper's bounds, the Lebesgue constant and the best uniform error.

Start at `linear_operator.py`, the fit as a linear map from values to functions.
"""
