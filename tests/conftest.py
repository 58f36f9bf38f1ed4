import pytest
from hypothesis import settings

from coop.location.family import load_kernels

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Once, so that the commands that tests start find them in the cache."""
    load_kernels(lambda: None)
