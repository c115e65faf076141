"""The paper's tables from any store (`tables.py`), in several formats (`formats.py`)."""
