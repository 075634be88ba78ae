#!/usr/bin/env bash
# Lints data/fetch.py, and tries it on what it generates and what package registries serve.
set -euo pipefail

python=$OXCFPQ_TEST_PYTHON
"$python" -m ruff check --no-cache data
"$python" -m ruff format --no-cache --check --line-length 100 data
"$python" -m mypy --strict --cache-dir "$OXCFPQ_CI_CACHE/endpoint/mypy" data/fetch.py

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
"$python" data/fetch.py --into "$folder" synthetic go wordnet taxonomy

# A changed file is noticed.
echo '<urn:s> <urn:p> <urn:o> .' | gzip >>"$folder/data/large/go.nt.gz"
if "$python" data/fetch.py --into "$folder" --check go 2>/dev/null; then exit 1; fi

if [[ -d $OXCFPQ_TEST_DATA ]]; then
    "$python" data/fetch.py --into "$OXCFPQ_TEST_DATA" --check
fi
