"""Users' own estimators. They run in other processes, so a crash or a hang costs only their fits."""
