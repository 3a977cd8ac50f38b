"""The scenario's [extensions.helics] table."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from orchestrator.files.settings import Settings

BusName = Annotated[str, BeforeValidator(lambda bus: str(bus) if isinstance(bus, int) else bus)]


class Options(Settings):
    # Whose load and bid come from other federates. With none, the run only publishes.
    buses: list[BusName] = []
    # Whether that load comes on top of the bus's own, instead of in its place.
    adds_load: bool = False
    name: str = Field("gridarena", pattern=r"^[A-Za-z][\w-]{0,59}$")
    # A running broker's host. Unless given, the run starts a broker on this machine's loopback.
    broker: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]{0,252}$")
    port: int = Field(23404, ge=1024, le=65_000)
    core: Literal["zmq", "zmq_ss", "tcp", "tcp_ss"] = "zmq"
    # How many the run's own broker waits for, the run included.
    federates: int = Field(2, ge=1, le=10_000)
    # The longest wait for the others, at the start and at each market.
    wait_s: float = Field(120, gt=0, le=86_400)
