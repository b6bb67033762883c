import os
import sys
from pathlib import Path

import pytest

import krl


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def starter(root):
    runtime = krl.Runtime()
    runtime.load(root / "kb/starter/main.krl")
    return runtime


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A driver and two executors, each a process of its own, on the loopback address."""
    if os.environ.get("KRL_TEST_SPARK") != "1":
        pytest.skip("KRL_TEST_SPARK=1 runs Spark's tests")
    import pyspark
    from pyspark.sql import SparkSession

    scratch = tmp_path_factory.mktemp("spark")
    # The executors write their logs under Spark's home, which is in the virtual environment.
    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="127.0.0.1",
        SPARK_SCALA_VERSION="2.13",
        PYSPARK_PYTHON=sys.executable,
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(scratch),
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "16",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()
