"""The run's place in a federation. Every wait has a deadline."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import helics

from orchestrator.errors import ServiceError
from orchestrator.helics.options import Options

LOOPBACK = "127.0.0.1"
POLL_S = 0.002


class Federate:
    def __init__(self, options: Options) -> None:
        self._options, self._address = options, f"{options.broker or LOOPBACK}:{options.port}"
        self._broker: Any = None
        self._federate: Any = None
        self._inputs: dict[str, Any] = {}
        self._outputs: dict[str, Any] = {}
        self._time_s = -1

    def join(self, inputs: Sequence[str], outputs: dict[str, str]) -> None:
        """`outputs` gives each topic's type."""
        options = self._options
        with self._explained(f"cannot join the federation at {self._address}"):
            if options.broker is None:
                self._broker = helics.helicsCreateBroker(
                    options.core,
                    "",
                    f"-f {options.federates} --local_interface={LOOPBACK} --port={options.port} --loglevel=no_print",
                )
            self._federate = helics.helicsCreateValueFederate(options.name, self._description())
            for topic in inputs:
                self._inputs[topic] = source = helics.helicsFederateRegisterSubscription(self._federate, topic)
                helics.helicsInputSetOption(source, helics.HELICS_HANDLE_OPTION_CONNECTION_OPTIONAL, 1)
            for topic, kind in outputs.items():
                self._outputs[topic] = helics.helicsFederateRegisterGlobalTypePublication(self._federate, topic, kind)
            helics.helicsFederateEnterExecutingModeAsync(self._federate)
            self._await_others(f"join at {self._address}; start them")
            helics.helicsFederateEnterExecutingModeComplete(self._federate)

    def advance(self, time_s: int) -> None:
        """Afterwards the inputs hold all that was published up to and at that time."""
        if time_s > self._time_s:
            with self._explained(f"the federation failed before {time_s} s"):
                helics.helicsFederateRequestTimeAsync(self._federate, time_s)
                self._await_others(f"pass {time_s} s; see why they stopped")
                helics.helicsFederateRequestTimeComplete(self._federate)
            self._time_s = time_s

    def new_numbers(self, topic: str) -> list[float] | None:
        source = self._inputs[topic]
        return helics.helicsInputGetVector(source) if helics.helicsInputIsUpdated(source) else None

    def new_text(self, topic: str) -> str | None:
        source = self._inputs[topic]
        return helics.helicsInputGetString(source) if helics.helicsInputIsUpdated(source) else None

    def publish(self, topic: str, value: list[float] | str) -> None:
        with self._explained(f"cannot publish {topic}"):
            if isinstance(value, str):
                helics.helicsPublicationPublishString(self._outputs[topic], value)
            else:
                helics.helicsPublicationPublishVector(self._outputs[topic], value)

    def leave(self, is_complete: bool) -> None:
        """A run that stops early stops the others too, so that they do not go on with stale prices."""
        with contextlib.suppress(helics.HelicsException):
            if self._federate is not None:
                if not is_complete:
                    core = helics.helicsFederateGetCore(self._federate)
                    # Through the core, which also ends a pending wait. This binding takes only bytes.
                    helics.helicsCoreGlobalError(core, 1, f"{self._options.name} stopped before its end".encode())
                helics.helicsFederateDisconnect(self._federate)
        if self._broker is not None:
            if is_complete:
                self._wait_until(lambda: not helics.helicsBrokerIsConnected(self._broker))
            helics.helicsBrokerDisconnect(self._broker)

    def _description(self) -> Any:
        options, info = self._options, helics.helicsCreateFederateInfo()
        helics.helicsFederateInfoSetCoreTypeFromString(info, options.core)
        wait_ms = round(1000 * options.wait_s)
        helics.helicsFederateInfoSetCoreInitString(
            info,
            f"--federates=1 --broker_address={options.broker or LOOPBACK} --brokerport={options.port} "
            f"--timeout={wait_ms}ms --networktimeout={wait_ms}ms --loglevel=no_print",
        )
        helics.helicsFederateInfoSetIntegerProperty(
            info, helics.HELICS_PROPERTY_INT_LOG_LEVEL, helics.HELICS_LOG_LEVEL_NO_PRINT
        )
        for flag in (helics.HELICS_FLAG_UNINTERRUPTIBLE, helics.HELICS_FLAG_WAIT_FOR_CURRENT_TIME_UPDATE):
            helics.helicsFederateInfoSetFlagOption(info, flag, True)
        return info

    def _await_others(self, what: str) -> None:
        if not self._wait_until(lambda: helics.helicsFederateIsAsyncOperationCompleted(self._federate)):
            raise ServiceError(
                f"helics: after {self._options.wait_s:g} s the other federates still did not {what}, or raise "
                "extensions.helics.wait_s."
            )

    def _wait_until(self, is_done: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + self._options.wait_s
        while not is_done():
            if time.monotonic() > deadline:
                return False
            time.sleep(POLL_S)
        return True

    @contextlib.contextmanager
    def _explained(self, what: str) -> Iterator[None]:
        try:
            yield
        except helics.HelicsException as error:
            raise ServiceError(f"helics: {what} ({str(error)[:300]}); check the broker and the others.") from None
