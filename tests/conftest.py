import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from app.settings import Settings
from app.site import create_app

threadpool_limits(1)  # the oracle's dense algebra would fight the other test worker for the cores
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=15,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def make_client(tmp_path):
    return lambda **limits: create_app(Settings(data_dir=tmp_path / "uploads", **limits)).test_client()


@pytest.fixture
def client(make_client):
    return make_client()
