# Workers as SLURM jobs. Copy this file, and set it to your site's queue and limits.
kind: slurm
workers: 16  # processes in all: two jobs of eight cores
options:  # of dask_jobqueue.SLURMCluster, such as queue, account and interface
  cores: 8
  memory: 16GB
  walltime: "01:00:00"
  job_name: irdata
