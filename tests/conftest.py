import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=1000, print_blob=True
)
settings.load_profile("seeded")


@pytest.fixture
def outside():
    """The folder of other people's data, which is not part of the project."""
    folder = os.environ.get("SIMTEST_OUTSIDE_DATA")
    if not folder:
        pytest.skip("SIMTEST_OUTSIDE_DATA does not name the folder of outside data")
    return Path(folder)
