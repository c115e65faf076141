"""Ready-made sweep specs, cluster settings and the published figures."""
