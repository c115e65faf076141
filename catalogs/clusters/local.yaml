# Worker processes on this machine, bound to loopback.
kind: local
workers: null  # one for each core
options:  # of distributed.LocalCluster
  memory_limit: auto
