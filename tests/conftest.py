import pytest
from hypothesis import HealthCheck, settings

import lpp_ttp
from tests.support import shared

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def five_stations():
    return lpp_ttp.example("five-stations")


@pytest.fixture(scope="session")
def mountain():
    return lpp_ttp.example("mountain")


@pytest.fixture(scope="session")
def rhb():
    return lpp_ttp.load_study(shared("studies/rhb"))
