"""The Spark properties that ship with densemine."""
