// What the kernels on CSR bands share.
//
// A band is `rows + 1` offsets into an array of columns, which ascend strictly within each row.
// The host keeps a band below 2^31 entries, so no position wraps.
#pragma once
#include "common.cuh"

constexpr u32 THREADS = 128;

// Positions in an array of columns.
struct Span {
  u32 begin, end;
  __device__ u32 size() const { return end - begin; }
};

static __device__ Span span_of(const u32* offsets, u32 row) {
  return {offsets[row], offsets[row + 1]};
}

// The first position in `span` whose value is at least `value`, or else its end.
static __device__ u32 lower_bound(const u32* values, Span span, u32 value) {
  while (span.begin < span.end) {
    const u32 middle = span.begin + span.size() / 2;
    if (values[middle] < value) {
      span.begin = middle + 1;
    } else {
      span.end = middle;
    }
  }
  return span.begin;
}

struct Sums {
  u32 before, total;
};

// Sums the values of the threads before this one, and of the whole block. All threads must call it.
static __device__ Sums block_sums(u32 value) {
  constexpr u32 RUN = 16, RUNS = THREADS / RUN;
  __shared__ u32 within_run[THREADS];
  __shared__ u32 run_totals[RUNS];
  within_run[threadIdx.x] = value;
  __syncthreads();
  if (threadIdx.x < RUNS) {
    u32 total = 0;
    for (u32 thread = threadIdx.x * RUN; thread < (threadIdx.x + 1) * RUN; ++thread) {
      const u32 next = within_run[thread];
      within_run[thread] = total;
      total += next;
    }
    run_totals[threadIdx.x] = total;
  }
  __syncthreads();  // The runs are summed.
  Sums sums{within_run[threadIdx.x], 0};
  for (u32 run = 0; run < RUNS; ++run) {
    if (run < threadIdx.x / RUN) sums.before += run_totals[run];
    sums.total += run_totals[run];
  }
  // A later call replaces `run_totals` only after its first barrier, which all reach after this.
  return sums;
}
