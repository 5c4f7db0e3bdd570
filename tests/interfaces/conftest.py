import os
from pathlib import Path

import pytest


def refuse_skip(report):
    """CI installs every tool and sets this variable, so there a skip hides a broken install."""
    if report.skipped and os.environ.get("ARROW_REQUIRE_TOOLS") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"ARROW_REQUIRE_TOOLS is set, so this may not skip. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return refuse_skip((yield))


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]
