"""A store's figures and tables as one page.

Start at `report.py`. `figures.py` says which figures there are, `painting.py` draws them on
several cores, `page.py` fills in `report.html`, and `folder.py` moves the files into place.
"""
