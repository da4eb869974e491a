#!/bin/sh
# Installs riskfair and the test tools in .venv-test and runs the tests. Arguments go to pytest.
set -e
. "$(dirname "$0")/environment.sh"
develop .venv-test test
exec python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
