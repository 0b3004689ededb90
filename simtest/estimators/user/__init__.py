"""Users' own estimators. They run in other processes, so a crash costs only their own fits."""
