#!/usr/bin/env bash
# Runs the benchmark of whole questions on one of them, beside DuckDB, so that it keeps working.
set -euo pipefail

if [[ ! -d $OXCFPQ_TEST_DATA ]]; then
    echo "There is no public data, so the benchmark of questions is left out."
    exit
fi
tools=$OXCFPQ_CI_CACHE/peers
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet duckdb

# It fails if either answer is wrong.
cargo bench --features rocksdb --bench questions -- --python "$tools/bin/python" go-similar | tee "$tools/table"
grep -qE '^\| go-similar \|.*\| [0-9.]+ \|$' "$tools/table"
