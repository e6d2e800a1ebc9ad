"""Runs the examples in the public docstrings."""

import doctest
import inspect

import luem_spark as luem

CLASSES = (luem.Network, luem.Result, luem.Comparison, luem.Backtest, luem.Output)
FUNCTIONS = {name: (None, getattr(luem, name)) for name in ("load", "open", "run", "backtest")} | {
    f"{owner.__name__}.{name}": (owner, function)
    for owner in CLASSES
    for name, function in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_")
}


def run_example(name, **names):
    """A method's example goes on from its class's."""
    owner, function = FUNCTIONS[name]
    assert doctest.DocTestParser().get_examples(function.__doc__), f"{name} has no example"
    text = f"{inspect.getdoc(owner) if owner else ''}\n\n{inspect.getdoc(function)}"
    example = doctest.DocTestParser().get_doctest(text, {"luem": luem, **names}, name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed
