#!/bin/sh
# Checks style, types, and the stubs against the compiled modules.
set -e
. "$(dirname "$0")/environment.sh"
develop .venv-test '.[test]'
python -m pip install -qq --disable-pip-version-check $(
    python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["dependency-groups"]["lint"])'
)
compiled=$(find src -name '*.pyx' | sed -e 's|^src/||' -e 's|\.pyx$||' -e 's|/|.|g')
set -x
ruff check .
cython-lint $(find src -name '*.pyx' -o -name '*.pxd')
mypy
python -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist scripts/stubtest-allowlist.txt \
    --ignore-unused-allowlist $compiled
