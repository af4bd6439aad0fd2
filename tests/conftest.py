import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def no_clock_strikes():
    """No last stop and no notice of a pause, so that no test depends on the machine's speed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ratiogym.referee.budget.LAST_STOP_SECONDS", 10**6)
        patch.setattr("ratiogym.display.waiting.SILENT_SECONDS", 10**6)
        patch.setattr("ratiogym.compiler.pauses.NOTICE_AFTER_SECONDS", 10**6)
        yield


@pytest.fixture(scope="session", autouse=True)
def always_machine_code():
    """Small inputs must test the compiled code. `test_tiers.py` tests the plain forms."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ratiogym.compiler.Tiered.enabled", False)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public data with known answers. CI may not skip the tests that need it."""
    folder = os.environ.get("RATIOGYM_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    reason = "RATIOGYM_DATA does not name the folder of public data (see CONTRIBUTING.md)"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
