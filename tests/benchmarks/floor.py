"""The floor: start Spark, read Parquet, drop repeated rows, write Parquet. floor.py INPUT OUTPUT [Spark options]"""

import sys

from densemine.spark.session import running_spark

if __name__ == "__main__":
    with running_spark("floor", sys.argv[3:]) as spark:
        spark.read.parquet(sys.argv[1]).distinct().write.parquet(sys.argv[2])
