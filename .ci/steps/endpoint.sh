# Lints and type-checks the workbench's JavaScript and the endpoint's Python clients.
set -euo pipefail

tools=tests/suite/workbench
"$tools/node_modules/.bin/tsc" --project "$tools"
"$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.js" src/server/workbench/assets "$tools"/*.js

clients=tests/suite/server/clients.py
"$OXCFPQ_TEST_PYTHON" -m ruff check --no-cache "$clients"
"$OXCFPQ_TEST_PYTHON" -m ruff format --no-cache --check "$clients"
"$OXCFPQ_TEST_PYTHON" -m mypy --strict --cache-dir "$OXCFPQ_CI_CACHE/endpoint/mypy" "$clients"
