import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests on Ray share one cluster, so one process runs them all."""
    for item in items:
        if item.path.parent.name == "on_ray":
            item.add_marker(pytest.mark.xdist_group("ray"))
