import gc

import pytest
from hypothesis import HealthCheck, settings

import lpp_ttp
from tests.support import shared

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # with so many modules loaded, frequent collections slow every test


def pytest_sessionstart():
    """Tests with a short time limit must not spend it waiting for the compiler."""
    from lpp_ttp.runtime.deadline import Deadline
    from lpp_ttp.timetabling.engines.lcg import LcgEngine
    from lpp_ttp.traveltime.local_search.annealing import prepare

    prepare(wait_s=300)
    LcgEngine(0).solve([], 1, Deadline())


@pytest.fixture(scope="session")
def five_stations():
    return lpp_ttp.example("five-stations")


@pytest.fixture(scope="session")
def mountain():
    """With short waits and no buffer, it has more conflicts and is solved sooner."""
    tight = {"rules.dwell_slack_s": None, "rules.run_slack_s": None, "rules.buffer_s": None}
    return lpp_ttp.example("mountain").with_settings(tight)


@pytest.fixture(scope="session")
def rhb():
    return lpp_ttp.load_study(shared("studies/rhb"))
