#!/bin/sh
# Runs the tests on a build with bounds checks, AddressSanitizer and UBSan. Needs Linux and GCC.
# Arguments go to pytest.
set -e
. "$(dirname "$0")/environment.sh"
activate .venv-debug
RISKFAIR_DEBUG=1 python -m pip install -qq --disable-pip-version-check '.[test]'

# Python is not built with the sanitizer, so its runtime is loaded first; it must also see the C++ library
# that some dependencies throw exceptions through. Python frees little at exit, so leak reports are off.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
    exec python -m pytest --capture=sys "$@"
