"""What can go wrong with a cluster."""


class ClusterError(OSError):
    """A cluster cannot be reached, or cannot do the work."""
