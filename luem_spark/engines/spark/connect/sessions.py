"""Connecting to a server. PySpark would try for ten minutes to reach one that is not there."""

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
RETRIES = 6  # of a request, over about a minute
_CLIENT_NEEDS = ("grpc", "grpc_status", "google.rpc", "zstandard")
opened: dict[str, Any] = {}  # by this package, under their URLs


def require_client() -> None:
    """PySpark's own check may end the process without a word."""
    for module in _CLIENT_NEEDS:
        import_extra(module, "connect")


def active_session() -> Any:
    with suppress(PySparkException):
        if (module := sys.modules.get("pyspark.sql.connect.session")) and hasattr(module, "SparkSession"):
            return module.SparkSession.active()
    return None


def without_secrets(url: str) -> str:
    return re.sub(r"(?<=//)[^/]*@", "", re.split("[;?]", url)[0]).rstrip("/")


def connect(url: str, settings: Mapping[str, str]) -> pyspark.sql.SparkSession:
    """Unlike getOrCreate, this leaves the environment alone, so classic sessions still work in this process."""
    if url not in opened or opened[url].is_stopped:
        require_client()
        with without_pandas_warning():
            from pyspark.sql.connect.session import SparkSession

        log.info("Connecting to %s", without_secrets(url))
        _check_reachable(url)
        session = SparkSession.builder.remote(url).create()
        if importlib.util.find_spec("pyspark.sql.connect.client.retries"):  # since Spark 4
            from pyspark.sql.connect.client.retries import DefaultPolicy

            session.client.set_retry_policies([DefaultPolicy(max_retries=RETRIES)])
        try:
            _ = session.version
        except PySparkException as error:
            session.stop()
            raise InputError(
                f"{without_secrets(url)} gave no session ({cause_of(error)}). Check its port, token and use_ssl."
            ) from None
        opened[url] = session
    _apply(opened[url], settings)
    return cast(pyspark.sql.SparkSession, opened[url])


def abandon(session: Any) -> None:
    """Close one of ours without a word to its server, so that the next graph connects anew."""
    if session in opened.values():
        session.release_session_on_close = False
        session.stop()


def _check_reachable(url: str) -> None:
    import grpc
    from pyspark.sql.connect import client

    builder: Any = getattr(client, "DefaultChannelBuilder", client.ChannelBuilder)  # its name before Spark 4
    try:
        channel = builder(url).toChannel()
    except (PySparkException, ValueError):
        raise InputError(
            f"{without_secrets(url)} is not a URL of Spark Connect. Write it like sc://host:15002/;token=SECRET."
        ) from None
    settled, states = threading.Event(), []

    def note(state: grpc.ChannelConnectivity) -> None:
        if state in (grpc.ChannelConnectivity.READY, grpc.ChannelConnectivity.TRANSIENT_FAILURE):
            states.append(state)
            settled.set()

    with channel:
        channel.subscribe(note, try_to_connect=True)
        settled.wait(CONNECTING_SECONDS)
        channel.unsubscribe(note)
    if grpc.ChannelConnectivity.READY not in states:
        raise Unavailable(
            f"No Spark Connect server answers at {without_secrets(url)}. Check that it runs, and the URL."
        )


def _apply(session: Any, settings: Mapping[str, str]) -> None:
    fixed = []
    for key, value in settings.items():
        try:
            if key not in ("spark.remote", "spark.master", "spark.api.mode"):
                session.conf.set(key, value)
        except PySparkException:
            fixed.append(key)
    if fixed:
        log.warning("These settings are fixed when the server starts, so they are not used: %s.", ", ".join(fixed))
