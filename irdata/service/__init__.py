"""`irdata serve`: the stores under a folder, read-only over HTTP."""
