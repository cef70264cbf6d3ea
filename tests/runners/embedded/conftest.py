from tests.service.conftest import launch  # noqa: F401
