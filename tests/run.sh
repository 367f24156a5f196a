#!/usr/bin/env bash
# tests/run.sh [--quick] [pytest arguments]: all tests, or with --quick only those that do not start Java.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/../conf/environment.sh"

if [ "${1:-}" = --quick ]; then
  set -- -m "not spark" "${@:2}"
else
  require_java
fi
prepare_environment test
cd "$root"
exec "$venv/bin/python" -m pytest "$@"
