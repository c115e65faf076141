"""A store's figures and tables as one page.

Start at `report.py`.
"""
