#!/usr/bin/env bash
# Lints the GraphBLAS baseline, and runs the closure benchmark on two small rows so that it keeps working.
set -euo pipefail

tools=$OXCFPQ_CI_CACHE/peers
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet python-graphblas pyoxigraph ruff mypy

"$tools/bin/ruff" check --no-cache benches
"$tools/bin/mypy" --cache-dir "$tools/mypy" --ignore-missing-imports --disallow-untyped-defs benches/peers

table=$(cargo bench --features rocksdb --bench closure -- --python "$tools/bin/python" --runs 1 \
    "same-generation, pizza" "alias, alias-xz")
echo "$table"
grep -q "all rows that a peer finished (2)" <<<"$table"
