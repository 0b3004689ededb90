"""Results in plain sentences."""

from simtest.study.results import Results


def findings(results: Results) -> list[str]:
    """The sentences with which a report opens."""
    return []
