"""The mistakes in a command on a graph that can be found before Spark starts, which takes seconds.

Each would be found later too, with the same message, by the code that uses the option.
"""

import re
from contextlib import suppress
from dataclasses import fields

from ..formats.files import LocalFiles, path_of
from ..formats.inputs import find_inputs
from ..formats.parse.frames import comes_from
from ..options.declaration import taken_by
from ..options.question import DEFAULT_ALGORITHMS, QuestionOptions
from ..options.running import RunOptions
from ..pipeline.comparing import grid
from ..pipeline.places import may_connect, surely_local
from ..selection.request import Request
from .invocation import Invocation, Options, required
from .network import Network

_GLOB_CHARACTER = re.compile(r"[*?[{]")


def check_question(invocation: Invocation) -> Request | None:
    """Check the options that are left against the `Network` method of the command's name, and return their request."""
    command = invocation.command
    options = invocation.options
    method = getattr(Network, command)
    network = None  # It stands for the method's `self`.
    if command == "prepare":
        invocation.check_names(method, options, network, invocation.out)
        required("out", invocation.out)
        return None
    invocation.check_names(method, options, network)
    if command == "info":
        return None

    settings = _request_settings(command, options)
    if command == "compare":
        request = _first_compared(invocation, settings)
    elif command == "select":
        request = Request(**settings)
    else:
        request = Request.without_choosing(**settings)
    request.check_given(options.get("people"), options.get("previous"))
    return request


def check_inputs_exist(invocation: Invocation, graph: object) -> None:
    """Refuse a graph or a table of people that is known to be on this machine's disk, and is not there."""
    if may_connect(invocation.running) or comes_from(graph, "pyspark"):
        return  # The session may be one of Spark Connect, whose server may have the files.
    _check_exists(graph, invocation.running)
    _check_exists(invocation.options.get("people"), invocation.running)


def _request_settings(command: str, options: Options) -> Options:
    """Return the options without those that the command takes apart from its `Request`, such as lists of users."""
    declared = {option.name for option in taken_by(command, QuestionOptions)}
    taken_apart = declared - {field.name for field in fields(Request)}
    return {name: value for name, value in options.items() if name not in taken_apart}


def _first_compared(invocation: Invocation, settings: Options) -> Request:
    """Check every request of a comparison, and return the first."""
    # `Network.compare` accepts any keyword, so its signature has not ruled out a wrong one.
    invocation.check_names(Request, settings)
    if "algorithm" in settings:
        raise invocation.mistake("got an unexpected keyword argument 'algorithm'")
    algorithms = invocation.options.get("algorithms", DEFAULT_ALGORITHMS)
    return grid(algorithms=algorithms, **settings)[0][0]


def _check_exists(source: object, running: RunOptions) -> None:
    path = path_of(source)
    if path is None or not surely_local(path, running) or _GLOB_CHARACTER.search(path):
        return
    with suppress(OSError):  # The reader will explain any other trouble with the path.
        if not LocalFiles().stat(path):
            find_inputs(LocalFiles(), path)  # This raises the usual error for a missing input.
