"""The public front: `link`, `load`, `evaluate` and `Posterior`. It checks arguments and delegates."""
