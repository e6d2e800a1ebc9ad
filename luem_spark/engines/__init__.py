"""Where tasks run and files are reached: on this process's threads (`local.py`), or on Spark (`spark/`).

`protocol.py` says what an engine provides. `spark/__init__.py` explains what travels between the driver and the
executors, and what happens when an executor is lost.
"""
