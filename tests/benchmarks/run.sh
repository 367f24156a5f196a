#!/usr/bin/env bash
# tests/benchmarks/run.sh [SUITE | SUITE/NAME | all]... [--runs N]: with no name, it lists the benchmarks.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/../../conf/environment.sh"

require_java
prepare_environment benchmark
cd "$root"
exec "$venv/bin/python" -m tests.benchmarks "$@"
