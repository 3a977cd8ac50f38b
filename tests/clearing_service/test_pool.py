"""The clearing service's bounds. A worker is held busy by stopping its process."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest

from clearing_service import pool as pool_module
from clearing_service.pool import BusyError, OverrunError, Pool
from orchestrator.services import Clearing
from protos.children import LocalServer
from protos.v1.clearing_pb2_grpc import ClearingServiceStub
from tests.clearing_service.markets import market
from tests.participant_sandbox.programs import is_running, wait_for

REQUEST = market().SerializeToString()


def workers_of(pid=None):
    return [child for child in psutil.Process(pid).children() if "clearing_service.worker" in _words(child)]


def _words(process):
    with contextlib.suppress(psutil.Error):
        return process.cmdline()
    return []


def clear(pool, seconds=120, is_wanted=lambda: True):
    return pool.run("Clear", REQUEST, seconds, is_wanted)[0]


@pytest.fixture
def pool():
    with contextlib.closing(Pool(workers=1, queue=2, memory_mb=8192)) as made:
        assert clear(made) == "OK"
        yield made


def test_a_worker_that_overruns_or_is_not_wanted_is_killed_and_replaced(pool):
    for ending in ({"seconds": 0.2}, {"is_wanted": lambda: False}):
        (worker,) = workers_of()
        worker.suspend()
        with pytest.raises(OverrunError):
            clear(pool, **ending)
        assert not is_running(worker.pid)
        assert clear(pool) == "OK"


def test_a_worker_that_died_while_idle_costs_no_request(pool):
    (worker,) = workers_of()
    worker.kill()
    wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE and worker.num_threads() == 1)
    assert clear(pool) == "OK"


def test_the_queue_is_bounded_in_length_and_bytes(pool, monkeypatch):
    (worker,) = workers_of()
    worker.suspend()
    with ThreadPoolExecutor(3) as threads:

        def join():
            asked = []
            job = threads.submit(clear, pool, is_wanted=lambda: asked.append(1) or True)
            wait_for(lambda: asked)
            return job

        try:
            jobs = [join(), join()]
            with monkeypatch.context() as patch:
                patch.setattr(pool_module, "MAX_WAITING_BYTES", len(REQUEST))
                with pytest.raises(BusyError):
                    clear(pool)
            jobs.append(join())
            with pytest.raises(BusyError):
                clear(pool)
        finally:
            worker.resume()
    assert [job.result() for job in jobs] == ["OK"] * 3
    assert workers_of() == [worker]


def test_a_full_service_pushes_back_and_clients_retry(tmp_path):
    server = LocalServer("clearing_service", tmp_path, "--workers=2", "--queue=0")
    with contextlib.ExitStack() as stack:
        stack.callback(server.stop)
        client = stack.enter_context(Clearing(server.address))
        stub = ClearingServiceStub(client.channel)
        expected = stub.Clear(market(), wait_for_ready=True).awards
        (first,) = workers_of(server.pid)
        first.suspend()
        threads = stack.enter_context(ThreadPoolExecutor(8))
        stack.callback(first.resume)
        # One call sticks with the stopped worker. The others get through a second one, a call at a time.
        patient = [threads.submit(client.clear, market()) for _ in range(8)]
        wait_for(lambda: sum(call.done() for call in patient) == 7)
        (second,) = set(workers_of(server.pid)) - {first}
        second.suspend()
        stack.callback(second.resume)
        hasty = [stub.Clear.future(market()) for _ in range(2)]
        (refused,) = wait_for(lambda: [call for call in hasty if call.done()])
        assert refused.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert [call.result().awards for call in patient] == [expected] * 8
