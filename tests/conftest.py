import tarfile

import pytest
from hypothesis import HealthCheck, settings

from tests.support import needs, w3c

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def w3c_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("w3c")
    with tarfile.open(needs.shared("samples/w3c-sparql.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def w3c_tests(w3c_folder):
    return list(w3c.entries(w3c_folder))
