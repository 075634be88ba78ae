#!/usr/bin/env bash
# Builds the wheel, lints and tests it, and installs the package as users do, outside the checkout.
set -euo pipefail

project=$PWD
tools=$OXCFPQ_CI_CACHE/python
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
# shellcheck source=/dev/null
source "$tools/bin/activate"
pip install --quiet --requirement python/tests/requirements.txt

ruff check --no-cache python docs
ruff format --no-cache --check python
cargo clippy --package oxcfpq-python --release --features rocksdb -- -D warnings

# The profile of the release tests, so that their RocksDB serves here too.
maturin build --locked --release --features rocksdb --manifest-path python/Cargo.toml --out "$work"
pip install --quiet --force-reinstall --no-deps "$work"/*abi3*.whl
(cd python && mypy --cache-dir "$tools/mypy" oxcfpq benches)
cd "$work"
python -m mypy.stubtest --concise oxcfpq._native
pytest -p no:cacheprovider --import-mode=append -rs "$project/python/tests"

# Installs into a new environment, which has none of the optional libraries.
try_install() {
    python -m venv "$1"
    "$1/bin/pip" install --quiet "$2"
    local file=$OXCFPQ_TEST_DATA/data/ontologies/pizza.owl count=56195
    if [[ ! -f $file ]]; then
        echo "There is no public data, so the paper's pizza is left out."
        file=pets.ttl count=4
        echo '<urn:cat> a <urn:pet> . <urn:dog> a <urn:pet> .' >$file
    fi
    local script='import oxcfpq, sys; db = oxcfpq.Database(); db.load(sys.argv[1]); print(db.count("same-generation"))'
    [[ $("$1/bin/python" -c "$script" "$file") == "$count" ]]
    [[ $("$1/bin/oxcfpq" pairs --data "$file" --grammar same-generation --count) == "$count" ]]
}
try_install from-wheel "$work"/*abi3*.whl
# The repository that package.sh made of the checkout. The dev profile's dependencies are built.
MATURIN_PEP517_ARGS='--profile dev' CARGO_INCREMENTAL=0 \
    try_install from-git "git+file://$OXCFPQ_CI_CACHE/package/repository#subdirectory=python"
