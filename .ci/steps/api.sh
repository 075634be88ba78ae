#!/usr/bin/env bash
# The public API is documented without warnings, and still has all that the last release had.
set -euo pipefail

readonly RELEASE=0b46ded2c108893ba5dc3754ed48fdae05548da2
tools=$OXCFPQ_CI_CACHE/api
mkdir -p "$tools"

RUSTDOCFLAGS='-D warnings' cargo doc --no-deps --lib --release --features rocksdb

# Its manifest optimises its dependencies, which takes a quarter of an hour and gains us seconds.
cargo install --quiet --locked --debug --root "$tools" cargo-semver-checks@0.51.0 \
    --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=false

# Left to itself, the tool builds all dependencies twice, RocksDB included. So it is given rustdoc's
# JSON. That output is unstable, and unlocking it for Cargo too would rebuild the dependencies.
printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >"$tools/rustdoc"
chmod +x "$tools/rustdoc"
describe() {
    RUSTDOC=$tools/rustdoc cargo rustdoc --quiet --locked --lib --manifest-path "$1/Cargo.toml" -- \
        -Z unstable-options --output-format json --document-private-items --document-hidden-items \
        --cfg 'feature="rocksdb"' --cap-lints allow
    mv "$CARGO_TARGET_DIR/doc/oxcfpq.json" "$2"
}

if [[ ! -f $tools/$RELEASE.json ]]; then
    mkdir -p "$tools/$RELEASE"
    git archive "$RELEASE" | tar --extract --touch --directory "$tools/$RELEASE"
    describe "$tools/$RELEASE" "$tools/$RELEASE.json"
fi
describe . "$tools/current.json"
"$tools/bin/cargo-semver-checks" semver-checks --release-type minor \
    --baseline-rustdoc "$tools/$RELEASE.json" --current-rustdoc "$tools/current.json"
