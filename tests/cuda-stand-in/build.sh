#!/bin/sh
# Usage: build.sh FOLDER [KERNEL_FOLDER [FLAG...]]
# Builds FOLDER/libcuda.so.1. The flags apply to the kernels.
set -eu
here=$(dirname "$0")
folder=$1
kernels=${2:-$here/../../src/closure/gpu/kernels}
shift $(($# < 2 ? $# : 2))

# The fibers' jumps leave one stack for another, which stack checks would refuse.
flags="-std=c++17 -O2 -Wall -fPIC -fvisibility=hidden -fcf-protection=none -U_FORTIFY_SOURCE"
mkdir -p "$folder"
# shellcheck disable=SC2086
g++ $flags -I"$kernels" "$@" -c "$here/kernels.cpp" -o "$folder/kernels.o"
# shellcheck disable=SC2086
g++ $flags -shared -Wl,-z,nodelete "$here/driver.cpp" "$here/grid.cpp" "$folder/kernels.o" \
  -o "$folder/libcuda.so.1"
