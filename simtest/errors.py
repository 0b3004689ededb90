"""The errors that users meet. Each message names the cause and, where it can, the remedy."""


class SimtestError(Exception):
    """Work that could not be done: no fit converged, the disk is full. Exit code 1."""


class InputError(SimtestError, ValueError):
    """A file or an argument that cannot be used. Exit code 2."""
