"""The options that a session of this package's own gives to its JVMs."""

import os
import subprocess
import sys

import pytest

from luem_spark.engines.spark import warm_up

DIRECTIVES_OF_A_RUNNING_JVM = """
from luem_spark.engines.spark import internals, warm_up
internals.start_jvm({})
warm_up.in_a_running_driver()
print(internals.run_diagnostic_command("compilerDirectivesPrint"))
"""


@pytest.mark.parametrize("setting", ["spark.executor.defaultJavaOptions", warm_up.EXECUTOR_OPTIONS])
def test_executors_whose_compiler_the_user_has_tuned_are_left_alone(setting):
    assert warm_up.settings_to_add({setting: "-XX:+TieredCompilation"}) == {}


def test_the_users_other_options_for_executors_are_kept():
    users = "-Xss4m -Dname='a b'"
    ours = warm_up.settings_to_add({})[warm_up.EXECUTOR_OPTIONS]
    assert warm_up.settings_to_add({warm_up.EXECUTOR_OPTIONS: users}) == {warm_up.EXECUTOR_OPTIONS: f"{ours} {users}"}


@pytest.mark.parametrize("users", [None, "-Xss4m"])
def test_the_drivers_options_are_in_the_environment_only_while_it_starts(users, monkeypatch):
    monkeypatch.delenv("SPARK_SUBMIT_OPTS")
    if users:
        monkeypatch.setenv("SPARK_SUBMIT_OPTS", users)
    with warm_up.for_a_new_driver():
        assert os.environ["SPARK_SUBMIT_OPTS"].startswith("-XX:Tier4")
        assert os.environ["SPARK_SUBMIT_OPTS"].endswith(users or "0")
    assert os.environ.get("SPARK_SUBMIT_OPTS") == users


@pytest.mark.spark
@pytest.mark.own_jvm
def test_a_running_jvm_takes_the_directive():
    printed = subprocess.check_output([sys.executable, "-c", DIRECTIVES_OF_A_RUNNING_JVM], text=True)
    assert "Exclude:true" in printed
