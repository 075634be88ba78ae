#!/usr/bin/env bash
# Lints the GraphBLAS baseline, and runs the closure benchmark on small rows so that it keeps working.
set -euo pipefail

tools=$OXCFPQ_CI_CACHE/peers
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet python-graphblas pyoxigraph ruff mypy

"$tools/bin/ruff" check --no-cache benches
"$tools/bin/mypy" --cache-dir "$tools/mypy" --ignore-missing-imports --disallow-untyped-defs benches/peers

bench() {
    cargo bench --features rocksdb --bench closure -- --python "$tools/bin/python" --runs 1 "$@" |
        tee "$tools/table"
}

if [[ -d $OXCFPQ_TEST_DATA ]]; then
    bench "same-generation, pizza" "alias, alias-xz"
    grep -q "all rows that a peer finished (2)" "$tools/table"
else
    echo "There is no public data, so the benchmark's rows on it are left out."
fi
printf '<urn:%s> <http://example.org/e/a> <urn:%s> .\n' 1 2 2 3 | gzip >"$tools/chain.nt.gz"
bench --graph "$tools/chain.nt.gz" --grammar doubling
grep -qF "| doubling, chain | 3 |" "$tools/table"
