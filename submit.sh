#!/usr/bin/env bash
# ./submit.sh [spark-submit options] JOB [job options]
set -euo pipefail
source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/conf/environment.sh"

[ -x "$venv/bin/python" ] || require_java # before a long install; afterwards each job that needs Java looks for it
prepare_environment
exec "$venv/bin/python" -P -m densemine "$@"
