"""What can go wrong with a store."""


class StoreError(ValueError):
    """A store cannot be used as asked. It was left as it was."""
