#!/usr/bin/env python3
"""Moto's S3 on 127.0.0.1, which can be made slow or unwell: scripts/s3_server.py PORT FAULTS

While the file FAULTS exists, its JSON applies to every request. "delay" is in seconds. "fail" is a pattern for the
requests that get a 503, which are spelled like "GET /bucket/key" and "COPY /bucket/key".
"""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from moto.server import create_backend_app
from werkzeug.serving import WSGIRequestHandler, make_server

SLOW_DOWN = b"<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>"


class Handler(WSGIRequestHandler):
    """Sends "100 Continue" once. Werkzeug and its base class both would, and Amazon's client fails on the second."""

    def handle_expect_100(self) -> bool:
        return True


def main(port: int, faults_file: Path) -> None:
    s3 = create_backend_app("s3")

    def serve(request: dict[str, Any], respond: Callable[..., object]) -> Iterable[bytes]:
        faults = json.loads(faults_file.read_text()) if faults_file.exists() else {}
        time.sleep(faults.get("delay", 0))
        method = "COPY" if "HTTP_X_AMZ_COPY_SOURCE" in request else request["REQUEST_METHOD"]
        if "fail" in faults and re.search(faults["fail"], f"{method} {request['PATH_INFO']}"):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("503 Slow Down", [("Content-Length", str(len(SLOW_DOWN)))])
            return [b"" if method == "HEAD" else SLOW_DOWN]
        return s3(request, respond)

    server = make_server("127.0.0.1", port, serve, threaded=True, request_handler=Handler)
    s3.test_client().put("/luem", headers={"Host": f"127.0.0.1:{port}"})
    print("Serving the bucket luem", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
