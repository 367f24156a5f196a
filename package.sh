#!/usr/bin/env bash
# ./package.sh [FOLDER]: build what a cluster needs, into dist/ by default.
#   densemine.zip       the code, for --py-files
#   densemine-*.whl     the code, for pip
#   environment.tar.gz  the code and its libraries, for --archives
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/conf/environment.sh"

prepare_environment
mkdir -p "${1:-$root/dist}"
dist=$(cd "${1:-$root/dist}" && pwd)
staging=$(mktemp -d)
trap 'rm -rf "$staging"' EXIT
python="$venv/bin/python"
cd "$root"

"$python" -c 'import sys, pathlib; from densemine.spark.submission import write_code_zip
write_code_zip(pathlib.Path(sys.argv[1]))' "$dist"

# Built from a copy, so that no build folder stays in the checkout to carry old files into the next wheel.
mkdir "$staging/source"
cp -R README.md pyproject.toml setup.py conf jobs lib "$staging/source"
"$python" -m pip wheel --quiet --quiet --no-deps --wheel-dir "$staging" "$staging/source"
cp "$staging"/densemine-*.whl "$dist"

# Spark gives each executor its own pyspark. The interpreter is the machine's, so the archive unpacks anywhere.
environment="$staging/environment"
"$python" -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' |
  grep -v '^pyspark' >"$staging/libraries.txt"
"$python" -m pip install --quiet --quiet --target "$environment/lib" -c conf/constraints.txt -r "$staging/libraries.txt"
"$python" -m zipfile -e "$staging"/densemine-*.whl "$environment/lib"
mkdir "$environment/bin"
cat >"$environment/bin/python" <<LAUNCHER
#!/bin/sh
export PYTHONPATH="\${PYTHONPATH:+\$PYTHONPATH:}\$(cd "\$(dirname "\$0")/../lib" && pwd)"
exec $("$python" -c 'import sys; print("python%d.%d" % sys.version_info[:2])') -s "\$@"
LAUNCHER
chmod +x "$environment/bin/python"
tar -C "$environment" -cf - . | gzip -1 >"$dist/environment.tar.gz"

ls -d "$dist"/*
