#!/usr/bin/env bash
# Installs oxcfpq as users do, from its package and from git, and uses it outside the checkout.
set -euo pipefail
apt_install curl git

readonly MAX_PACKAGE_BYTES=1000000
project=$PWD
work=$OXCFPQ_CI_CACHE/package
rm -rf "$work"
mkdir -p "$work"/{crate,repository,desk,outside/src}
trap 'jobs -p | xargs -r kill' EXIT
# Everything below uses the dev profile, whose dependencies `cargo test` has already built.
export CARGO_INCREMENTAL=0

# The main job, and the workbench with every file that it links to.
try_binary() {
    local oxcfpq=$1/bin/oxcfpq address='' file
    cd "$work/desk"
    echo '<urn:cat> a <urn:pet> . <urn:dog> a <urn:pet> .' >pets.ttl
    [[ $("$oxcfpq" pairs --data pets.ttl --grammar same-generation --count) == 4 ]]
    [[ $("$oxcfpq" query --data pets.ttl --query 'ASK { <urn:cat> cfpq:path ("a ^a" <urn:dog>) }') == true ]]

    "$oxcfpq" serve --demo --bind 127.0.0.1:0 >serve.log 2>&1 &
    local server=$!
    for _ in {1..100}; do
        address=$(grep -om1 'http://127.0.0.1:[0-9]*' serve.log) && break
        sleep 0.1
    done
    curl -fsS -H 'Accept: text/html' "$address/" >index.html
    grep -oP '(src|href)="\K[^":]+\.(js|css)' index.html >linked
    while read -r file; do
        curl -fsS -o /dev/null "$address/${file#/}"
    done <linked
    curl -fsS "$address/query" --data-urlencode 'query=ASK { ?x grammar:same-generation ?y }' | grep -q true
    kill "$server"
    wait "$server"
    cd "$project"
}

# Installing it verifies it. Its files are touched, or cargo would take them for an earlier run's.
cargo package --locked --allow-dirty --no-verify --target-dir "$work/target"
package=$(echo "$work"/target/package/*.crate)
(($(wc -c <"$package") < MAX_PACKAGE_BYTES))
tar --extract --touch --strip-components 1 --file "$package" --directory "$work/crate"
cargo install --locked --debug --path "$work/crate" --root "$work/from-package"
try_binary "$work/from-package"

# A repository of its own, because the checkout may be shallow or have changes.
git ls-files -z | xargs -0 cp --parents --target-directory "$work/repository"
git -C "$work/repository" init --quiet
git -C "$work/repository" add --all
git -C "$work/repository" -c user.name=ci -c user.email=ci@localhost commit --quiet --message Copy
cargo install --locked --debug --git "file://$work/repository" --root "$work/from-git" oxcfpq
try_binary "$work/from-git"

# The README's first Rust example, in a crate that depends on the package alone.
example=$(awk '/^```rust/ { inside = 1; next } inside && /^```/ { exit } inside' README.md)
[[ -n $example ]]
if [[ $example != *'fn main'* ]]; then
    example="fn main() -> Result<(), Box<dyn std::error::Error>> {
$example
Ok(())
}"
fi
echo "$example" >"$work/outside/src/main.rs"
cp Cargo.lock "$work/outside"
cat >"$work/outside/Cargo.toml" <<'TOML'
[package]
name = "outside"
edition = "2024"

[dependencies]
oxcfpq = { path = "../crate" }

# As in the project, so that the builds of its dependencies serve here too.
[profile.dev]
debug = "line-tables-only"

[profile.dev.package]
"*" = { opt-level = 2, debug = false }
oxcfpq = { opt-level = 0 }
TOML
# From the project's root, where the files that the example names are.
cargo run --manifest-path "$work/outside/Cargo.toml"
