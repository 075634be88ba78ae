#!/usr/bin/env bash
# Every dependency has a licence that deny.toml allows.
set -euo pipefail

tools=$OXCFPQ_CI_CACHE/licences
if [[ ! -x $tools/bin/cargo-deny ]]; then
    # A ready binary saves five minutes.
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$tools" --channel conda-forge cargo-deny=0.19.0
    else
        cargo install --quiet --locked --debug --root "$tools" cargo-deny@0.19.0
    fi
fi
"$tools/bin/cargo-deny" --workspace --all-features check licenses
