"""A stand-in for a strict service: a proxy on 127.0.0.1 that passes requests to a real server, except some."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from pyspark.sql.connect import proto

LARGEST = [("grpc.max_receive_message_length", 128 << 20), ("grpc.max_send_message_length", -1)]
FORBIDDEN = {
    "persist": lambda method, raw: (
        method == "AnalyzePlan" and proto.AnalyzePlanRequest.FromString(raw).HasField("persist")
    ),
    "artifacts": lambda method, raw: method == "AddArtifacts",
    "settings": lambda method, raw: method == "Config" and b"spark.master" in raw,
}


class _Passing(grpc.GenericRpcHandler):
    def __init__(self, channel, forbidden):
        self._channel, self._forbidden = channel, forbidden

    def service(self, call):
        def passed(requests, context):
            requests = list(requests)
            for name in self._forbidden:
                if FORBIDDEN[name](call.method.rpartition("/")[2], requests[0]):
                    context.abort(grpc.StatusCode.UNIMPLEMENTED, f"{name}: not on this service")
            try:
                yield from self._channel.stream_stream(call.method)(iter(requests))
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata())
                context.abort(error.code(), error.details())

        return grpc.stream_stream_rpc_method_handler(passed)


@contextmanager
def service(url, *forbidden):
    """Its URL, and the gRPC server."""
    with grpc.insecure_channel(url.removeprefix("sc://"), LARGEST) as channel:
        server = grpc.server(ThreadPoolExecutor(16), [_Passing(channel, forbidden)], options=LARGEST)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"sc://127.0.0.1:{port}", server
        finally:
            server.stop(0).wait()
