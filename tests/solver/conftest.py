import pytest
from hypothesis import HealthCheck, settings

from solver_arrow import available_isas

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "unsanitized: slow, or unable to run under a sanitizer")


@pytest.fixture(params=available_isas())
def isa(request):
    return request.param


@pytest.fixture(params=["auto", "given"])
def ordering(request):
    return request.param
