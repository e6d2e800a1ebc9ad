"""A stand-in for a strict service: a proxy on 127.0.0.1 that passes requests to a real server, except some."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from pyspark.sql.connect import proto

# The proxy accepts as large a message as a Connect server does, and sends any.
MESSAGE_LIMITS = [("grpc.max_receive_message_length", 128 << 20), ("grpc.max_send_message_length", -1)]
# For each thing that a service may forbid, whether a request with this method and these bytes asks for it.
ASKS_FOR = {
    "persist": lambda method, request: (
        method == "AnalyzePlan" and proto.AnalyzePlanRequest.FromString(request).HasField("persist")
    ),
    "artifacts": lambda method, request: method == "AddArtifacts",
    "settings": lambda method, request: method == "Config" and b"spark.master" in request,
}


class _Proxy(grpc.GenericRpcHandler):
    """Forwards the bytes of every call to `channel`, and its errors back, unless it asks for something forbidden."""

    def __init__(self, channel, forbidden):
        self._channel = channel
        self._forbidden = forbidden

    def service(self, call):
        method = call.method.rpartition("/")[2]

        def forward(requests, context):
            requests = list(requests)
            for name in self._forbidden:
                if ASKS_FOR[name](method, requests[0]):
                    context.abort(grpc.StatusCode.UNIMPLEMENTED, f"{name}: not on this service")
            try:
                yield from self._channel.stream_stream(call.method)(iter(requests))
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata())
                context.abort(error.code(), error.details())

        return grpc.stream_stream_rpc_method_handler(forward)


@contextmanager
def service(url, *forbidden):
    """Runs a proxy for the server at `url` that refuses these keys of ASKS_FOR. Yields its URL and its gRPC server."""
    with grpc.insecure_channel(url.removeprefix("sc://"), MESSAGE_LIMITS) as channel:
        server = grpc.server(ThreadPoolExecutor(16), [_Proxy(channel, forbidden)], options=MESSAGE_LIMITS)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"sc://127.0.0.1:{port}", server
        finally:
            server.stop(0).wait()
