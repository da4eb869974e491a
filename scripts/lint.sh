#!/bin/sh
# Checks style, types, and the stubs against the compiled modules.
set -e
. "$(dirname "$0")/environment.sh"
develop .venv-test test lint
compiled=$(find src -name '*.pyx' | sed -e 's|^src/||' -e 's|\.pyx$||' -e 's|/|.|g')
set -x
ruff check .
cython-lint $(find src -name '*.pyx' -o -name '*.px[di]')
mypy
python -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist scripts/stubtest-allowlist.txt \
    --ignore-unused-allowlist $compiled
