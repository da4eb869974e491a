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

install() {
    python -m pip install -qq --disable-pip-version-check "$@" >&2
}

# develop FOLDER [EXTRA...]: enter an environment that runs this checkout. The compiled modules lie in src/,
# so every environment shares one build, which is made again only if its sources have changed.
develop() {
    activate "$1"
    shift
    python scripts/requirements.py "$@" > "$VIRTUAL_ENV/wanted"
    installed=$VIRTUAL_ENV/installed-$(echo "$@" | tr ' ' -)
    if ! cmp -s "$VIRTUAL_ENV/wanted" "$installed"; then
        install --no-compile --requirement "$VIRTUAL_ENV/wanted"
        cp "$VIRTUAL_ENV/wanted" "$installed"
    fi
    if [ ! -e build/compiled ] || [ -z "$(find src -name '*.so')" ] || [ -n "$(
        find pyproject.toml setup.py src -newer build/compiled \
            \( -name '*.pyx' -o -name '*.px[di]' -o -name '*.h' -o -name '*.toml' -o -name setup.py \)
    )" ]; then
        echo "Compiling riskfair. This takes under a minute, once." >&2
        install --no-deps --editable .
        mkdir -p build
        touch build/compiled
    fi
    echo "$PWD/src" > "$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/riskfair.pth"
    if [ ! -e "$VIRTUAL_ENV/bin/riskfair" ]; then  # only the environment that compiled has it from pip
        printf '#!/bin/sh\nexec "$(dirname "$0")/python" -P -m riskfair "$@"\n' > "$VIRTUAL_ENV/bin/riskfair"
        chmod +x "$VIRTUAL_ENV/bin/riskfair"
    fi
}
