"""Connecting to a Spark Connect server, and failing quickly if none is there. PySpark would try for ten minutes.

PySpark's Connect modules need optional packages, so they are imported only inside the functions that use them.
"""

import importlib.util
import re
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

import pyspark.sql
from pyspark.errors import PySparkException

from ....errors import InputError, Unavailable, import_extra
from ....progress import log
from ..failures import cause_of, without_pandas_warning

CONNECTING_SECONDS = 20
RETRIES = 6  # A request is tried again so many times, which takes about a minute.
_CLIENT_MODULES = ("grpc", "grpc_status", "google.rpc", "zstandard")
_NOT_FOR_THE_SERVER = ("spark.remote", "spark.master", "spark.api.mode")  # These only say where to connect.

opened: dict[str, Any] = {}  # The sessions that this package has opened, by their URLs.


def require_client() -> None:
    """Raise InputError if a package that the client needs is missing. PySpark's own check may just end the process."""
    for module in _CLIENT_MODULES:
        import_extra(module, "connect")


def active_session() -> Any:
    """Return this process's Connect session, or None. Nothing is imported for that."""
    module = sys.modules.get("pyspark.sql.connect.session")
    if module is not None and hasattr(module, "SparkSession"):
        with suppress(PySparkException):
            return module.SparkSession.active()
    return None


def without_secrets(url: str) -> str:
    """Return a URL for a message: without its parameters, such as a token, and without any user and password."""
    address = re.split("[;?]", url)[0]
    return re.sub(r"(?<=//)[^/]*@", "", address).rstrip("/")


def connect(url: str, settings: Mapping[str, str]) -> pyspark.sql.SparkSession:
    """Return a session on this server, with these settings. One that this package opened earlier is used again."""
    if url not in opened or opened[url].is_stopped:
        opened[url] = _open_session(url)
    _apply_settings(opened[url], settings)
    return cast(pyspark.sql.SparkSession, opened[url])


def abandon(session: Any) -> None:
    """If this package opened the session, close it without a word to its server. The next graph then connects anew."""
    if session in opened.values():
        session.release_session_on_close = False
        session.stop()


def _open_session(url: str) -> Any:
    require_client()
    with without_pandas_warning():
        from pyspark.sql.connect.session import SparkSession

    log.info("Connecting to %s", without_secrets(url))
    _check_reachable(url)
    # Unlike getOrCreate, create leaves the environment alone, so classic sessions still work in this process.
    session = SparkSession.builder.remote(url).create()
    if importlib.util.find_spec("pyspark.sql.connect.client.retries"):  # It came with Spark 4.
        from pyspark.sql.connect.client.retries import DefaultPolicy

        session.client.set_retry_policies([DefaultPolicy(max_retries=RETRIES)])
    try:
        _ = session.version  # This is the first request.
    except PySparkException as error:
        session.stop()
        raise InputError(
            f"{without_secrets(url)} gave no session ({cause_of(error)}). Check its port, token and use_ssl."
        ) from None
    return session


def _check_reachable(url: str) -> None:
    """Open a bare gRPC channel, and raise Unavailable unless it connects in time."""
    import grpc

    settled = threading.Event()
    ready = threading.Event()

    def on_change(state: grpc.ChannelConnectivity) -> None:
        if state == grpc.ChannelConnectivity.READY:
            ready.set()
        if state in (grpc.ChannelConnectivity.READY, grpc.ChannelConnectivity.TRANSIENT_FAILURE):
            settled.set()

    with _channel_to(url) as channel:
        channel.subscribe(on_change, try_to_connect=True)
        settled.wait(CONNECTING_SECONDS)
        channel.unsubscribe(on_change)
    if not ready.is_set():
        raise Unavailable(
            f"No Spark Connect server answers at {without_secrets(url)}. Check that it runs, and the URL."
        )


def _channel_to(url: str) -> Any:
    from pyspark.sql.connect import client

    builder: Any = getattr(client, "DefaultChannelBuilder", client.ChannelBuilder)  # Spark 4 renamed it.
    try:
        return builder(url).toChannel()
    except (PySparkException, ValueError):
        raise InputError(
            f"{without_secrets(url)} is not a URL of Spark Connect. Write it like sc://host:15002/;token=SECRET."
        ) from None


def _apply_settings(session: Any, settings: Mapping[str, str]) -> None:
    refused = []
    for key, value in settings.items():
        if key in _NOT_FOR_THE_SERVER:
            continue
        try:
            session.conf.set(key, value)
        except PySparkException:
            refused.append(key)
    if refused:
        log.warning("These settings are fixed when the server starts, so they are not used: %s.", ", ".join(refused))
