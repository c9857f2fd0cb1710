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


@pytest.fixture(params=[pytest.param("rk4", marks=pytest.mark.study), "leapfrog"])
def slow_stepper(request, run):
    """The same for a long run, whose repeat with RK4 is left to the studies."""
    run.keys["scheme__stepper"] = request.param
    return request.param
