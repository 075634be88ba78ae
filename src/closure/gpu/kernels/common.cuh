// What both forms of matrix share.
//
// No kernel relies on the order of threads or blocks, on warps moving in step, or on what fresh
// memory holds. After a change, run compile.py.
#pragma once

using u32 = unsigned int;
using u64 = unsigned long long;

// The host launches a kernel with exactly this many threads in a block.
#define KERNEL(threads) extern "C" __global__ void __launch_bounds__(threads)

// No node has this number.
constexpr u32 NONE = 0xffffffff;

static __device__ u32 thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

static __device__ u32 lowest_bit(u64 bits) { return __ffsll(bits) - 1; }

// A set of nodes is an array of `marks`: node n is bit n % 64 of word n / 64.
static __device__ void mark(u64* marks, u32 node) {
  atomicOr(&marks[node / 64], 1ull << node % 64);
}

static __device__ bool is_marked(const u64* marks, u32 node) {
  return marks[node / 64] >> node % 64 & 1;
}
