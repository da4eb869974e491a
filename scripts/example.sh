#!/bin/sh
# Installs riskfair in .venv and solves the example. Arguments go to `riskfair solve`.
set -e
. "$(dirname "$0")/environment.sh"
develop .venv
exec python -m riskfair solve examples/satellite.csv "$@"
