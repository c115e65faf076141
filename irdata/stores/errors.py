"""What can go wrong with a store."""


class StoreError(ValueError):
    """A store cannot be used as asked. It was left as it was."""


def busy(store: object, detail: str = "") -> StoreError:
    return StoreError(
        f"{store} is locked: another run is writing to it{detail}; "
        "wait for it, or use another store"
    )
