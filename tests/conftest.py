import pytest


@pytest.fixture(scope="session", autouse=True)
def private_timing_lock(tmp_path_factory):
    """Tests time nothing that matters, so they need not wait for a real benchmark."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARROWBENCH_LOCK", str(tmp_path_factory.mktemp("lock") / "timing.lock"))
        yield
