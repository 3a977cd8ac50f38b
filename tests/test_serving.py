"""Each service on its own, as `gridarena serve` runs it."""

import subprocess
import sys

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase


@pytest.mark.parametrize("name", ["clearing", "battery"])
def test_a_service_is_on_loopback_healthy_described_and_stops_cleanly(gridarena, name):
    command = [sys.executable, "-m", "orchestrator", "serve", name, "--port", "0"]
    service = f"gridarena.v1.{name.title()}Service"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            host, port = address.split(":")
            assert host == "127.0.0.1"
            with grpc.insecure_channel(address) as channel:
                health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
                assert health.status == health_pb2.HealthCheckResponse.SERVING
                assert service in ProtoReflectionDescriptorDatabase(channel).get_services()
            assert "in use" in gridarena("serve", name, "--port", port, status=2).stderr
        finally:
            server.terminate()
    assert server.returncode == 0
