"""One cluster of two nodes on loopback, which the tests share."""

import secrets

import pytest

from smered_rs.engine.ray.session import LOCAL_NODE, loopback

QUICK_TO_MISS_A_NODE = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 300,
    "health_check_failure_threshold": 5,
}


@pytest.fixture(scope="package")
def cluster():
    ray = pytest.importorskip("ray", reason="needs the ray extra")
    from ray.cluster_utils import Cluster

    with pytest.MonkeyPatch.context() as patch, loopback():
        # Without a token, Ray would write one to the home folder.
        patch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(32))
        nodes = Cluster()
        try:
            nodes.add_node(**LOCAL_NODE, _system_config=QUICK_TO_MISS_A_NODE)
            nodes.add_node(**LOCAL_NODE)
            ray.init(address=nodes.address, log_to_driver=False)
            yield nodes
        finally:
            ray.shutdown()
            nodes.shutdown()


@pytest.fixture
def link(cluster, tmp_path):
    """`quiet_link` on the cluster."""
    from drawn import quiet_link

    return lambda sources, **options: quiet_link(
        sources, **{"engine": "ray", "workdir": tmp_path / "work"} | options
    )
