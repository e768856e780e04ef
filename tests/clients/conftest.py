import pytest


@pytest.fixture
def pool_size():
    return 1  # a second process would only add its start to every test
