# Sourced by the other scripts. Set PYTHON to choose the interpreter.

cd "$(dirname "$0")/.." || exit 1

# activate FOLDER: enter a virtual environment, which is made if it is missing.
activate() {
    if [ ! -x "$1/bin/pip" ]; then
        python=${PYTHON:-python3}
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "riskfair needs Python 3.11 or later. Name one, as in: PYTHON=python3.12 sh $0" >&2
            exit 1
        }
        "$python" -m venv "$1"
    fi
    . "$1/bin/activate"
    unset PYTHONPATH
}

# develop FOLDER TARGET: enter an environment that runs this checkout, compiled again if it has changed.
develop() {
    activate "$1"
    if [ ! -e "$1/built" ] || [ -z "$(find src -name '*.so')" ] || [ -n "$(
        find pyproject.toml setup.py src -newer "$1/built" \
            \( -name '*.pyx' -o -name '*.px[di]' -o -name '*.h' -o -name '*.toml' -o -name setup.py \)
    )" ]; then
        echo "Compiling riskfair and installing it in $1. This takes a few minutes, once." >&2
        python -m pip install -qq --disable-pip-version-check --editable "$2" >&2
        touch "$1/built"
    fi
}
