#!/usr/bin/env bash
# Checks that the embedded PTX is fresh and spills no register, and that the crate builds without CUDA.
# The tests on the stand-in driver run with the other ignored tests.
set -euo pipefail

kernels=src/closure/gpu/kernels
tools=$OXCFPQ_CI_CACHE/cuda
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --requirement "$kernels/requirements.txt" ruff mypy clang-format==18.1.8

"$tools/bin/python" "$kernels/compile.py" --check

"$tools/bin/ruff" check --no-cache "$kernels"
"$tools/bin/ruff" format --no-cache --check --line-length 100 "$kernels"
"$tools/bin/mypy" --strict --cache-dir "$tools/mypy" "$kernels/compile.py"
"$tools/bin/clang-format" --dry-run --Werror "$kernels"/*.{cu,cuh} tests/cuda-stand-in/*.{cpp,h}

cargo clippy --no-default-features --all-targets -- -D warnings
