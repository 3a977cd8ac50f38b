"""The gRPC face of the clearing service. All real work happens in the pool's processes."""

import grpc
from google.protobuf.message import Message

from clearing_service.limits import DEFAULT_TIME_LIMIT_S, KILL_GRACE_S, MAX_TIME_LIMIT_S
from clearing_service.pool import BusyError, OverrunError, Pool, WorkerDiedError
from protos.v1 import clearing_pb2 as messages
from protos.v1.clearing_pb2_grpc import ClearingServiceServicer
from protos.v1.retail_pb2 import ClearRetailRequest, ClearRetailResponse


class ClearingService(ClearingServiceServicer):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def Clear(self, request: messages.ClearRequest, context: grpc.ServicerContext) -> messages.ClearResponse:
        limit_s = request.options.time_limit_s
        limit_s = limit_s if 0 < limit_s <= MAX_TIME_LIMIT_S else DEFAULT_TIME_LIMIT_S
        return messages.ClearResponse.FromString(self._run("Clear", request, context, limit_s))

    def ListSolvers(
        self, request: messages.ListSolversRequest, context: grpc.ServicerContext
    ) -> messages.ListSolversResponse:
        return messages.ListSolversResponse.FromString(self._run("ListSolvers", request, context))

    def ExportModel(
        self, request: messages.ExportModelRequest, context: grpc.ServicerContext
    ) -> messages.ExportModelResponse:
        return messages.ExportModelResponse.FromString(self._run("ExportModel", request, context))

    def ClearRetail(self, request: ClearRetailRequest, context: grpc.ServicerContext) -> ClearRetailResponse:
        return ClearRetailResponse.FromString(self._run("ClearRetail", request, context))

    def _run(
        self,
        method: str,
        request: Message,
        context: grpc.ServicerContext,
        limit_s: float = DEFAULT_TIME_LIMIT_S,
    ) -> bytes:
        try:
            status, payload = self._pool.run(
                method, request.SerializeToString(), limit_s + KILL_GRACE_S, context.is_active
            )
        except BusyError:
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "every solver is busy; try again shortly")
        except OverrunError:
            context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "the solver overran its time and was stopped")
        except WorkerDiedError:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the solving process died; try again")
        if status != "OK":
            context.abort(grpc.StatusCode[status], payload.decode())
        return payload
