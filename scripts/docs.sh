#!/bin/sh
# Builds the docs as a site, in build/site. Arguments go to `mkdocs build`.
set -e
. "$(dirname "$0")/environment.sh"
develop .venv-test docs
export NO_MKDOCS_2_WARNING=1  # the theme's advice on later versions, which the caps keep out
exec python -m mkdocs build "$@"
