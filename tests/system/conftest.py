import pytest

from harness import Runner


@pytest.fixture
def run(tmp_path):
    return Runner(tmp_path)


@pytest.fixture(params=["rk4", "leapfrog"])
def stepper(request, run):
    """The test is run with each."""
    run.keys["scheme__stepper"] = request.param
    return request.param
