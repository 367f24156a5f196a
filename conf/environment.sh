# Sourced by submit.sh, tests/run.sh and .ci/run: makes the checkout's .venv, an editable install at the pinned versions.
#
# A stamp is written last, and names what was installed and where. So an install that was interrupted, a changed
# pin and a moved checkout are all fixed by the next run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
venv="$root/.venv"

require_java() {
  if ! command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java" >/dev/null; then
    echo "densemine needs Java 17 or newer, and found none: install it, or point JAVA_HOME at it." >&2
    exit 1
  fi
}

# prepare_environment [EXTRA]: EXTRA names one of the optional dependency groups in pyproject.toml.
prepare_environment() {
  local extra=${1:-} wanted python
  wanted="$root $(cat "$root/pyproject.toml" "$root/conf/constraints.txt" | cksum)"
  is_installed "$extra" "$wanted" && return
  python=$(find_python) || exit 1
  (
    # Two first runs at once must not install over each other. The lock lasts until this subshell closes the file.
    "$python" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
    is_installed "$extra" "$wanted" || install_into_venv "$python" "$extra" "$wanted" >&2
  ) 9>"$root/.venv.lock" || {
    echo "densemine could not be installed into $venv. Fix the cause above and run this again." >&2
    exit 1
  }
}

is_installed() {
  [ -x "$venv/bin/python" ] && [ "$(cat "$venv/installed$1" 2>/dev/null)" = "$2" ]
}

find_python() {
  local candidate candidates=(python3.11 python3 python3.12 python3.13)
  [ -z "${DENSEMINE_PYTHON:-}" ] || candidates=("$DENSEMINE_PYTHON")
  for candidate in "${candidates[@]}"; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "densemine needs Python 3.11 or newer, and tried ${candidates[*]}: install it, or point DENSEMINE_PYTHON at it." >&2
  return 1
}

install_into_venv() {
  local python=$1 extra=$2 wanted=$3
  # pip takes a half-unpacked package for installed, so only a finished environment in this place is built upon.
  if [[ ! -x "$venv/bin/python" || "$(cat "$venv/installed" 2>/dev/null)" != "$root "* ]]; then
    echo "Installing densemine into $venv. This happens once, and takes a minute or two."
    "$python" -m venv --clear "$venv" || return
  elif is_installed "" "$wanted"; then
    echo "Adding the $extra tools to $venv."
  else
    echo "Updating $venv, since the pinned versions have changed."
  fi
  rm -f "$venv/installed"
  (cd "$root" && "$venv/bin/python" -m pip install --quiet --quiet -c conf/constraints.txt -e ".${extra:+[$extra]}") || return
  echo "$wanted" >"$venv/installed$extra"
  echo "$wanted" >"$venv/installed"
}
