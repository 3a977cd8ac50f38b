"""TLS between an orchestrator and a service."""

import os
import socket
import subprocess
import sys

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from orchestrator.services import Battery
from protos.transport import connect
from protos.v1.battery_pb2 import BatterySpec, DescribeRequest
from protos.v1.battery_pb2_grpc import BatteryServiceStub

SERVICE = [sys.executable, "-m", "battery_service", "--listen=127.0.0.1:0"]


def certificate(folder, name):
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run(command, check=True, capture_output=True)
    return tuple(map(str, paths))


def test_only_a_client_that_trusts_the_service_gets_through_and_probes_need_no_tls(tmp_path, monkeypatch):
    (ours, key), (other, _) = certificate(tmp_path, "ours"), certificate(tmp_path, "other")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        probe = f"127.0.0.1:{spare.getsockname()[1]}"
    environment = os.environ | {"GRIDARENA_TLS_CERT": ours, "GRIDARENA_TLS_KEY": key}
    with subprocess.Popen([*SERVICE, f"--health-listen={probe}"], env=environment, stdout=subprocess.PIPE) as server:
        try:
            address = server.stdout.readline().split()[-1].decode()
            with connect(probe) as channel:
                health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
                assert health.status == health_pb2.HealthCheckResponse.SERVING
                with pytest.raises(grpc.RpcError, match="UNIMPLEMENTED"):
                    BatteryServiceStub(channel).Describe(DescribeRequest())
            for authority in ("", other):
                monkeypatch.setenv("GRIDARENA_TLS_CA", authority)
                with connect(address) as channel, pytest.raises(grpc.RpcError, match="UNAVAILABLE"):
                    BatteryServiceStub(channel).Describe(DescribeRequest())
            monkeypatch.setenv("GRIDARENA_TLS_CA", ours)
            with Battery(address) as battery:
                assert battery.describe(BatterySpec()).ByteSize()
        finally:
            server.terminate()


@pytest.mark.parametrize(
    ("key", "said"), [("", "set both or neither"), ("absent.key", "cannot be read"), (__file__, "is not a PEM file")]
)
def test_a_service_never_falls_back_to_plain_text(tmp_path, key, said):
    environment = os.environ | {"GRIDARENA_TLS_CERT": certificate(tmp_path, "ours")[0], "GRIDARENA_TLS_KEY": key}
    done = subprocess.run(SERVICE, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert said in done.stderr
