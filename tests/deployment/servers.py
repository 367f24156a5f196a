"""Real stores and clusters on 127.0.0.1, each in a folder of its own."""

import http.client
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from densemine.cache import cache_root
from densemine.spark.submission import spark_home
from tests.deployment.processes import end, waited_for

SOURCES = Path(__file__).with_name("hadoop")
SPARK_JARS = f"{spark_home()}/jars/*"
_SCHEDULERS = "org.apache.hadoop.yarn.server.resourcemanager.scheduler"


@dataclass
class Server:
    uri: str
    jars: str = ""
    settings: dict = field(default_factory=dict)  # of Hadoop
    log: Path | None = None

    @property
    def submit_options(self):
        jars = [f"--conf=spark.driver.extraClassPath={self.jars}"] if self.jars else []
        return [*jars, *(f"--conf=spark.hadoop.{key}={value}" for key, value in self.settings.items())]

    def shell(self, *words):
        """Run `hadoop fs`, and return what it prints."""
        settings = [f"-D{key}={value}" for key, value in self.settings.items()]
        java = [
            "java",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            os.pathsep.join(filter(None, [str(SOURCES), SPARK_JARS, self.jars])),
        ]
        line = [*java, "org.apache.hadoop.fs.FsShell", *settings, *map(str, words)]
        return subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout


def jars_of(profile, folder):
    """Let Maven resolve a profile of pom.xml, in the version of PySpark's Hadoop."""
    version = next(spark_home().glob("jars/hadoop-client-api-*.jar")).stem.rpartition("-")[2]
    options = [f"-P{profile}", f"-Dhadoop.version={version}", f"-Dmdep.outputFile={folder}/jars"]
    subprocess.run(["mvn", "-q", "-B", "-f", SOURCES / "pom.xml", *options, "dependency:build-classpath"], check=True)
    return (folder / "jars").read_text()


@contextmanager
def running(line, log, ready, **options):
    """Run a server, and give the match of `ready` in its log."""
    with log.open("w") as file:
        process = psutil.Popen(line, stdin=subprocess.PIPE, stdout=file, stderr=file, cwd=log.parent, **options)
    try:
        waited_for(
            lambda: re.search(f'{ready}|Exception in thread "main"', log.read_text()) or process.poll() is not None
        )
        assert re.search(ready, log.read_text()) and process.poll() is None, log.read_text()[-3000:]
        yield re.search(ready, log.read_text())
    finally:
        end(process)


@contextmanager
def hdfs(folder):
    class_path = os.pathsep.join([jars_of("hdfs", folder), SPARK_JARS])
    line = ["java", "-XX:TieredStopAtLevel=1", "-cp", class_path, SOURCES / "MiniHdfs.java", folder / "data"]
    with running(line, folder / "hdfs.log", r"(?m)^hdfs://127\.0\.0\.1:\d+\n") as found:
        yield Server(found[0].strip(), settings={"dfs.replication": 1})


@contextmanager
def yarn(folder, variables, hidden):
    """Start HDFS and YARN. Give the former, and `variables` with what a client of both needs.

    The node offers the memory that `conf/cluster.conf` asks for one driver and one executor, and does not measure use.
    It sees an empty disk in place of the folder `hidden`.
    """
    settings = {
        "dfs.namenode.rpc-bind-host": "127.0.0.1",
        "dfs.namenode.http-bind-host": "127.0.0.1",
        "yarn.resourcemanager.hostname": "127.0.0.1",
        "yarn.resourcemanager.bind-host": "127.0.0.1",
        "yarn.resourcemanager.scheduler.class": f"{_SCHEDULERS}.fifo.FifoScheduler",
        "yarn.nodemanager.hostname": "127.0.0.1",
        "yarn.nodemanager.bind-host": "127.0.0.1",
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,JAVA_TOOL_OPTIONS,PATH,SPARK_LOCAL_IP,XDG_CACHE_HOME",
        "yarn.nodemanager.user-home-dir": folder,
        "yarn.nodemanager.disk-health-checker.enable": "false",
        "yarn.nodemanager.pmem-check-enabled": "false",
        "yarn.nodemanager.vmem-check-enabled": "false",
        "yarn.minicluster.yarn.nodemanager.resource.memory-mb": 32 * 1024,
        "yarn.scheduler.maximum-allocation-mb": 16 * 1024,
    }
    class_path = os.pathsep.join([str(folder), jars_of("hdfs", folder), SPARK_JARS])
    subprocess.run(["javac", "-proc:none", "-cp", class_path, "-d", folder, SOURCES / "MiniYarn.java"], check=True)
    java = ["java", "--add-opens=java.base/java.lang=ALL-UNNAMED", "-cp", class_path, "MiniYarn"]
    line = [*_own_disk(hidden), *java, *(f"{key}={value}" for key, value in settings.items())]
    variables = variables | {
        "JAVA_HOME": os.environ.get("JAVA_HOME") or str(Path(shutil.which("java")).resolve().parents[1]),
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1",
        "XDG_CACHE_HOME": str(cache_root().parent),
    }
    with running(line, folder / "yarn.log", r"(?m)^hdfs://127\.0\.0\.1:\d+\n", env=variables) as found:
        hdfs = Server(found[0].strip(), settings={"dfs.replication": 1})
        yield hdfs, variables | {"HADOOP_CONF_DIR": str(folder / "conf")}


@contextmanager
def spark_connect(folder, variables, *options, hidden=None):
    """Start a server of Spark Connect and give its URL. It sees an empty disk in place of the folder `hidden`.

    Its Python has densemine's libraries, and not densemine.
    """
    port = _free_port()
    address = {"spark.connect.grpc.binding.address": "127.0.0.1", "spark.connect.grpc.binding.port": port}
    properties = address | {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    line = [
        *_own_disk(hidden),
        spark_home() / "bin/spark-submit",
        *(f"--conf={key}={value}" for key, value in properties.items()),
        *options,
        "--class=org.apache.spark.sql.connect.service.SparkConnectServer",
        "spark-internal",
    ]
    variables = variables | {
        "SPARK_HOME": str(spark_home()),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "PYSPARK_PYTHON": os.path.realpath(sys.executable),
        "PYTHONPATH": os.pathsep.join([sysconfig.get_path("purelib"), str(SOURCES.parents[2])]),
    }
    with running(line, folder / "connect.log", "Spark Connect server started", env=variables):
        yield f"sc://127.0.0.1:{port}"


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def _own_disk(folder):
    """Return the start of a command line whose program sees an empty disk in place of `folder`, if one is given."""
    mount = 'mount -t tmpfs own "$0" && exec "$@"'
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, folder] if folder else []


@contextmanager
def s3(folder):
    """Start moto. The endpoint, the region and the keys are all given, so that no client looks for a cloud."""
    line, log = [sys.executable, "-u", "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"], folder / "moto.log"
    with running(line, log, r"Running on http://127\.0\.0\.1:(\d+)\s") as found:
        with closing(http.client.HTTPConnection("127.0.0.1", int(found[1]))) as connection:
            connection.request("PUT", "/lake")
            assert connection.getresponse().status == 200
        settings = {
            "fs.s3a.endpoint": f"http://127.0.0.1:{found[1]}",
            "fs.s3a.endpoint.region": "us-east-1",
            "fs.s3a.path.style.access": "true",
            "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "fs.s3a.bucket.lake.access.key": "testing",
            "fs.s3a.bucket.lake.secret.key": "testing",
        }
        yield Server("s3a://lake", jars_of("s3", folder), settings, log)


@contextmanager
def standalone(folder, variables, private=None):
    """Start a master and two workers, of which the second has a disk of its own at `private`. Give the master's URL."""
    port = _free_port()
    url = f"spark://127.0.0.1:{port}"
    variables = variables | {"SPARK_HOME": str(spark_home()), "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}

    def start(role, name, ready, *options, before=()):
        line = [*before, spark_home() / "bin/spark-class", f"org.apache.spark.deploy.{role}", "--host", "127.0.0.1"]
        held.enter_context(
            running([*line, "--webui-port", "0", *options], folder / f"{name}.log", ready, env=variables)
        )

    with ExitStack() as held:
        start("master.Master", "master", "ALIVE", "--port", str(port))
        for name, before in {"first": [], "second": _own_disk(private)}.items():
            start("worker.Worker", name, "Successfully reg", "-c", "1", "-m", "2g", "-d", name, url, before=before)
        yield url
