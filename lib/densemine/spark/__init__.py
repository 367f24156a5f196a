"""What every miner needs of Spark. Only this package touches the SparkContext or the JVM."""
