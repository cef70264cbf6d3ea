from tests.service.conftest import dead_url, launch  # noqa: F401
