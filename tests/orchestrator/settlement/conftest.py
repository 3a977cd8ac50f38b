import pytest

from protos.v1.battery_pb2 import BatterySpec


@pytest.fixture(scope="session")
def spec(battery):
    return battery.describe(BatterySpec())
