from sample_files import save  # noqa: F401
