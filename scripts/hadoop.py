#!/usr/bin/env python3
"""Real HDFS and YARN, and an S3 server with the bucket `luem`, on 127.0.0.1. Needs the `hadoop-test` extra.

scripts/hadoop.py start DIR    prints the variables that point Spark at them, for `eval`. DIR keeps data and logs
scripts/hadoop.py stop DIR

The first start fetches Hadoop's jars, about 1 GB, into ~/.cache/luem. They are the version that PySpark has.
"""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from daemons import HOST, SPARK_HOME, Daemon, free_ports, main

Settings = dict[str, object]

VERSION = next(SPARK_HOME.glob("jars/hadoop-client-api-*")).stem.rpartition("-")[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "luem"
SERVER_MODULES = [
    "common",
    "hdfs",
    "hdfs-client",
    "yarn-client",
    "yarn-server-resourcemanager",
    "yarn-server-nodemanager",
    "yarn-server-timelineservice",
]
S3_JARS = ("hadoop-aws", "bundle", "analytics")  # Spark has its own copies of what else hadoop-aws depends on
JAVA = shutil.which(os.path.join(os.environ.get("JAVA_HOME", ""), "bin", "java")) or shutil.which("java") or "java"
JAVA_OPTIONS = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "--add-opens=java.base/java.lang=ALL-UNNAMED"]
NO_METADATA = {"AWS_EC2_METADATA_DISABLED": "true"}  # or the S3 client would ask another host who it is
FIFO = "org.apache.hadoop.yarn.server.resourcemanager.scheduler.fifo.FifoScheduler"
LOGGING = """log4j.rootLogger=INFO,out
log4j.appender.out=org.apache.log4j.ConsoleAppender
log4j.appender.out.layout=org.apache.log4j.SimpleLayout
"""
IVY_SETTINGS = """<ivysettings>
<settings defaultResolver="c"/><resolvers><ibiblio name="c" m2compatible="true"/></resolvers>
</ivysettings>
"""
# What each of Hadoop's servers logs when it is ready.
READY = {
    "NameNode": "NameNode RPC up",
    "ResourceManager": "Transitioned to active state",
    "DataNode": "Successfully sent block report",
    "NodeManager": "Registered with ResourceManager",
}
# Every address that a server listens on. One that was left out would have a fixed port, on all interfaces.
HDFS_ADDRESSES = [
    "dfs.namenode.http-address",
    "dfs.datanode.address",
    "dfs.datanode.ipc.address",
    "dfs.datanode.http.address",
]
YARN_ADDRESSES = [
    "yarn.resourcemanager.address",
    "yarn.resourcemanager.scheduler.address",
    "yarn.resourcemanager.resource-tracker.address",
    "yarn.resourcemanager.admin.address",
    "yarn.resourcemanager.webapp.address",
    "yarn.nodemanager.address",
    "yarn.nodemanager.localizer.address",
    "yarn.nodemanager.webapp.address",
    "yarn.nodemanager.collector-service.address",
]


def jars(name: str, modules: list[str]) -> list[str]:
    """The paths of these Hadoop modules' jars and all that they need. The cache keeps the list under `name`."""
    classpath = CACHE / f"{name}-{VERSION}.classpath"
    if not classpath.exists():
        fetch(name, modules).rename(classpath)
    return classpath.read_text().strip().split(os.pathsep)


def fetch(name: str, modules: list[str]) -> Path:
    """Download modules with the Ivy that PySpark brings, and return a file that holds their classpath."""
    CACHE.mkdir(parents=True, exist_ok=True)
    dependencies = "".join(
        f'<dependency org="org.apache.hadoop" name="hadoop-{module}" rev="{VERSION}" conf="*->default"/>'
        for module in modules
    )
    description = f'<info organisation="luem" module="{name}"/><dependencies>{dependencies}</dependencies>'
    (CACHE / "ivy.xml").write_text(f'<ivy-module version="2.0">{description}</ivy-module>')
    (CACHE / "settings.xml").write_text(IVY_SETTINGS)
    ivy = [JAVA, "-jar", next(SPARK_HOME.glob("jars/ivy-*")), "-error", "-settings", "settings.xml"]
    ivy += ["-cache", CACHE / "ivy", "-types", "jar", "bundle", "-cachepath", "fetched"]
    subprocess.run(ivy, cwd=CACHE, check=True, stdout=sys.stderr)
    return CACHE / "fetched"


def core_settings(folder: Path, hdfs_port: int, s3_port: int) -> Settings:
    return {
        "fs.defaultFS": f"hdfs://{HOST}:{hdfs_port}",
        "hadoop.tmp.dir": folder / "data",
        "fs.s3a.endpoint": f"http://{HOST}:{s3_port}",
        "fs.s3a.endpoint.region": "us-east-1",
        "fs.s3a.path.style.access": "true",
        "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "fs.s3a.access.key": "made-up",
        "fs.s3a.secret.key": "made-up",
        # So that a 503 reaches the caller in a second, not in minutes.
        "fs.s3a.attempts.maximum": 1,
        "fs.s3a.retry.limit": 1,
        "fs.s3a.retry.throttle.limit": 1,
        "fs.s3a.retry.interval": "10ms",
        "fs.s3a.retry.throttle.interval": "10ms",
    }


def hdfs_settings(ports: Iterator[int]) -> Settings:
    return {
        "dfs.replication": 1,
        "dfs.datanode.hostname": HOST,
        "dfs.namenode.safemode.extension": 0,
        **{name: f"{HOST}:{next(ports)}" for name in HDFS_ADDRESSES},
    }


def yarn_settings(folder: Path, ports: Iterator[int]) -> Settings:
    inherited = ["JAVA_HOME", "PATH", "LANG", "HADOOP_CONF_DIR", "SPARK_LOCAL_IP", *NO_METADATA]
    return {
        "yarn.resourcemanager.hostname": HOST,
        "yarn.resourcemanager.scheduler.class": FIFO,
        "yarn.scheduler.minimum-allocation-mb": 128,
        "yarn.nodemanager.hostname": HOST,
        "yarn.nodemanager.resource.memory-mb": 12288,
        "yarn.nodemanager.log-dirs": folder / "containers",
        "yarn.nodemanager.vmem-check-enabled": "false",
        "yarn.nodemanager.disk-health-checker.enable": "false",
        "yarn.nodemanager.env-whitelist": ",".join(inherited),
        **{name: f"{HOST}:{next(ports)}" for name in YARN_ADDRESSES},
    }


def spark_settings() -> Settings:
    s3_classpath = os.pathsep.join(jar for jar in jars("s3", ["aws"]) if Path(jar).name.startswith(S3_JARS))
    return {
        "spark.driver.extraClassPath": s3_classpath,
        "spark.executor.extraClassPath": s3_classpath,
        "spark.yarn.jars": f"local:{SPARK_HOME}/jars/*",
        "spark.driver.host": HOST,
        "spark.driver.bindAddress": HOST,
        "spark.ui.enabled": "false",
    }


def write_site(path: Path, settings: Settings) -> None:
    properties = [
        f"<property><name>{name}</name><value>{escape(str(value))}</value></property>"
        for name, value in settings.items()
    ]
    path.write_text("\n".join(["<configuration>", *properties, "</configuration>\n"]))


def configure(folder: Path, conf: Path) -> int:
    """Write Hadoop's and Spark's settings into `conf`, with free ports. Returns the port for the S3 server."""
    hdfs_port, s3_port, *other_ports = free_ports(2 + len(HDFS_ADDRESSES) + len(YARN_ADDRESSES))
    ports = iter(other_ports)
    for application in ("hdfs", "datanode", "static"):  # The jars lack their web pages, and fail without a folder.
        (conf / "webapps" / application).mkdir(parents=True, exist_ok=True)
    write_site(conf / "core-site.xml", core_settings(folder, hdfs_port, s3_port))
    write_site(conf / "hdfs-site.xml", hdfs_settings(ports))
    write_site(conf / "yarn-site.xml", yarn_settings(folder, ports))
    (conf / "spark-defaults.conf").write_text("".join(f"{name} {value}\n" for name, value in spark_settings().items()))
    (folder / "log4j.properties").write_text(LOGGING)
    return s3_port


def server_command(name: str, *arguments: str) -> list[str]:
    project = "yarn" if name.endswith("Manager") else "hdfs"
    return [JAVA, *JAVA_OPTIONS, f"org.apache.hadoop.{project}.server.{name.lower()}.{name}", *arguments]


def start_s3(folder: Path, port: int) -> Daemon:
    script = Path(__file__).with_name("s3_server.py").resolve()
    return Daemon(folder, "s3", [sys.executable, str(script), str(port), str(folder / "s3-faults.json")], NO_METADATA)


def start(folder: Path) -> None:
    conf = folder / "conf"
    s3_port = configure(folder, conf)
    for_clients = {"HADOOP_CONF_DIR": str(conf), "SPARK_CONF_DIR": str(conf), "SPARK_LOCAL_IP": HOST, **NO_METADATA}
    for_servers = for_clients | {
        "JAVA_HOME": str(Path(JAVA).resolve().parents[1]),
        "HADOOP_HOME": str(folder),
        "CLASSPATH": os.pathsep.join([str(folder), str(conf), *jars("servers", SERVER_MODULES)]),
    }
    if not (folder / "data" / "dfs").exists():
        formatting = server_command("NameNode", "-format")
        subprocess.run(formatting, env=os.environ | for_servers, check=True, capture_output=True)

    servers = {name: Daemon(folder, name.lower(), server_command(name), for_servers) for name in READY}
    start_s3(folder, s3_port).wait_for("Serving the bucket")
    for name, server in servers.items():
        server.wait_for(READY[name])
    for name, value in for_clients.items():
        print(f"export {name}={shlex.quote(value)}")


if __name__ == "__main__":
    main(start, __doc__)
