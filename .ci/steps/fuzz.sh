#!/usr/bin/env bash
# Lints the fuzz targets. They are a crate of their own, which nothing else builds.
set -euo pipefail

# With the versions that the product uses.
cp Cargo.lock fuzz
cargo fmt --check --manifest-path fuzz/Cargo.toml
cargo clippy --manifest-path fuzz/Cargo.toml -- -D warnings
