#!/usr/bin/env bash
# tests/run.sh [--quick | --slow | --deployment] [pytest arguments]
#   --quick       only the tests that do not start Java
#   --slow        those in tests/slow.py, which are otherwise left out
#   --deployment  those that take an hour, and are otherwise left out: packages, real clusters and stores, killed processes
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/../conf/environment.sh"

extra=test
two_processes=(--numprocesses 2 --dist worksteal)
by_file=(--numprocesses 2 --dist loadfile) # the tests of a file share their servers
case "${1:-}" in
  --quick) set -- "${two_processes[@]}" -m "not (spark or slow or deployment)" "${@:2}" ;;
  --slow) require_java && set -- "${two_processes[@]}" -m slow "${@:2}" ;;
  --deployment) require_java && extra=deployment && set -- "${by_file[@]}" -m deployment "${@:2}" ;;
  *) require_java && set -- "${two_processes[@]}" -m "not (slow or deployment)" "$@" ;;
esac
prepare_environment "$extra"
cd "$root"
exec "$venv/bin/python" -m pytest "$@"
