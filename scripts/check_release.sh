#!/bin/sh
# Builds the sdist of the last commit, and from it a manylinux wheel, into wheelhouse/. Then solves the
# example outside the checkout: from the wheel and from a git URL on each Python, and with the oldest NumPy.
#
#     sh scripts/check_release.sh python3.11 python3.12 python3.13
set -e
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- python3.11 python3.12 python3.13
checkout=$PWD
commit=$(git rev-parse HEAD)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PIP_QUIET=2 PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH
mkdir "$scratch/source"
git archive "$commit" | tar -x -C "$scratch/source"
cd "$scratch"

"$1" -m venv tools
tools/bin/pip install build auditwheel patchelf abi3audit
tools/bin/python -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
PATH=$scratch/tools/bin:$PATH auditwheel repair --wheel-dir repaired dist/*-cp311-abi3-*.whl
wheel=$(echo "$scratch"/repaired/*manylinux*.whl)
tools/bin/abi3audit --strict "$wheel"
tools/bin/python -m zipfile -e "$wheel" unpacked
(cd source/src && find . -name '*.py' -o -name '*.pyi' -o -name py.typed) | while read -r file; do
    [ -e "unpacked/$file" ] || { echo "the wheel lacks $file"; exit 1; }
done

# solves PYTHON REQUIREMENT...: in a new environment, the example is proven optimal.
solves() {
    "$1" -m venv --clear user
    shift
    user/bin/pip install "$@"
    user/bin/riskfair solve source/examples/satellite.csv --json > solution.json 2> messages.txt || { cat messages.txt; exit 1; }
    user/bin/python - "$1" <<'PYTHON'
import json, platform, sys, numpy
solution = json.load(open("solution.json"))
assert solution["status"] == "optimal", solution
origin = sys.argv[1].rsplit("/")[-1] if sys.argv[1].endswith(".whl") else "git"
print(f"Python {platform.python_version()}, NumPy {numpy.__version__}, {origin}: optimal at {solution['value']}")
PYTHON
}

for python; do
    solves "$python" "$wheel"
    solves "$python" "riskfair[all] @ git+file://localhost$checkout@$commit"
done
solves "$1" "$wheel" "numpy==$(sed -n 's/.*"numpy>=\([0-9.]*\)".*/\1/p' source/pyproject.toml)"

mkdir -p "$checkout/wheelhouse"
cp dist/*.tar.gz "$wheel" "$checkout/wheelhouse"
