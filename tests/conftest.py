import functools
import tarfile

import pytest
from hypothesis import HealthCheck, settings

from tests.support import data, needs, servers, w3c
from tests.support.endpoints import Endpoint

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


@pytest.fixture
def make(tmp_path):
    """Builds a proxy from a source, a target and mappings, each as Turtle."""
    return functools.partial(data.Proxy, tmp_path)


@pytest.fixture
def endpoint():
    started = []

    def start(turtle):
        started.append(Endpoint(turtle))
        return started[-1]

    yield start
    for each in started:
        each.stop()


@pytest.fixture(scope="session")
def demo_server(tmp_path_factory):
    with servers.proxy(tmp_path_factory.mktemp("demo")) as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("SPARQL_PROXY_CONFIG", raising=False)
        yield
