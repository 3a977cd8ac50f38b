import contextlib

import pytest

from tests.k8s.api_server import ApiServer


@pytest.fixture
def api(tmp_path_factory, monkeypatch, addresses):
    services = {f"GRIDARENA_{name.upper()}": address for name, address in addresses.items()}
    with contextlib.closing(ApiServer(tmp_path_factory.mktemp("cluster"), services)) as server:
        monkeypatch.setenv("KUBECONFIG", str(server.kubeconfig))
        yield server
