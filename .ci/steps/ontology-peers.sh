#!/usr/bin/env bash
# Lints the script that runs the other readers of OWL and OBO.
set -euo pipefail

script=tests/suite/load/peers.py
"$OXCFPQ_TEST_PYTHON" -m ruff check --no-cache "$script"
"$OXCFPQ_TEST_PYTHON" -m ruff format --no-cache --check "$script"
