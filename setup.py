"""The wheel ships jobs/ and conf/ inside the package, which pyproject.toml cannot say without listing every package."""

from setuptools import find_packages, setup

OUTSIDE = {"densemine.jobs": "jobs", "densemine.conf": "conf"}

setup(packages=[*find_packages("lib"), *OUTSIDE], package_dir={"densemine": "lib/densemine", **OUTSIDE})
