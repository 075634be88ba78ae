// The Boolean product of two CSR bands.
//
// Rows are first binned by their work, which is the number of entries of `right` that they read.
// Each bin has its own kernel, so a huge row occupies one block and keeps no other row waiting.
// Those kernels run twice. With no `columns` they write each row's size to `offsets` and add it to
// `total`. The host then turns sizes into offsets, and the second pass fills the rows.
#include "csr.cuh"

constexpr u32 LIGHT_WORK = 32;
constexpr u32 MEDIUM_WORK = 256;

// In a block, this many neighbours read one row of `right` together, which coalesces the reads.
constexpr u32 GROUP = 32;

// `right` holds the `depth` rows from node `first`.
#define FACTORS                                                               \
  const u32 *left_offsets, const u32 *left_columns, const u32 *right_offsets, \
      const u32 *right_columns, u32 first, u32 depth

// The entries of a row of `left` that select a row of `right`.
static __device__ Span middles_of(const u32* offsets, const u32* columns, u32 row, u32 first,
                                  u32 depth) {
  const Span all = span_of(offsets, row);
  return {lower_bound(columns, all, first), lower_bound(columns, all, first + depth)};
}

static __device__ void record_size(u32* offsets, u32 row, u32 size, u64* total) {
  offsets[row] = size;
  atomicAdd(total, u64{size});
}

// Lists each row that has work in `light`, `medium` or `heavy`, and counts them in `counts`.
KERNEL(THREADS) sparse_bin(FACTORS, u32 rows, u32* light, u32* medium, u32* heavy, u32* counts) {
  const u32 row = thread_number();
  if (row >= rows) return;
  const Span middles = middles_of(left_offsets, left_columns, row, first, depth);
  u32 work = middles.size() > MEDIUM_WORK ? middles.size() : 0;
  for (u32 middle = middles.begin; middle < middles.end && work <= MEDIUM_WORK; ++middle) {
    work += span_of(right_offsets, left_columns[middle] - first).size();
  }
  if (work == 0) return;
  if (work <= LIGHT_WORK && middles.size() <= LIGHT_WORK) {
    light[atomicAdd(&counts[0], 1u)] = row;
  } else if (work <= MEDIUM_WORK) {
    medium[atomicAdd(&counts[1], 1u)] = row;
  } else {
    heavy[atomicAdd(&counts[2], 1u)] = row;
  }
}

// A thread for each row. It takes the least column not yet taken, which needs no scratch memory.
KERNEL(THREADS)
sparse_multiply_light(FACTORS, const u32* bin, u32 count, u32* offsets, u32* columns, u64* total) {
  if (thread_number() >= count) return;
  const u32 row = bin[thread_number()];
  const Span middles = middles_of(left_offsets, left_columns, row, first, depth);
  u32 size = 0;
  for (u32 floor = 0;; ++size) {
    u32 least = NONE;
    for (u32 middle = middles.begin; middle < middles.end; ++middle) {
      const Span span = span_of(right_offsets, left_columns[middle] - first);
      const u32 next = lower_bound(right_columns, span, floor);
      if (next < span.end) least = min(least, right_columns[next]);
    }
    if (least == NONE) break;
    if (columns) columns[offsets[row] + size] = least;
    floor = least + 1;
  }
  if (!columns) record_size(offsets, row, size, total);
}

// A block for each row. It gathers the columns in shared memory and sorts them by counting those
// below each. That is quadratic, but all threads read the same word at once, which is a broadcast.
KERNEL(THREADS)
sparse_multiply_medium(FACTORS, const u32* bin, u32 count, u32* offsets, u32* columns, u64* total) {
  __shared__ u32 gathered[MEDIUM_WORK];
  __shared__ u32 distinct[MEDIUM_WORK];
  __shared__ u32 work, size;
  if (blockIdx.x >= count) return;
  const u32 row = bin[blockIdx.x];
  const Span middles = middles_of(left_offsets, left_columns, row, first, depth);
  if (threadIdx.x == 0) work = size = 0;
  __syncthreads();
  for (u32 middle = middles.begin + threadIdx.x / GROUP; middle < middles.end;
       middle += THREADS / GROUP) {
    const Span span = span_of(right_offsets, left_columns[middle] - first);
    for (u32 entry = span.begin + threadIdx.x % GROUP; entry < span.end; entry += GROUP) {
      gathered[atomicAdd(&work, 1u)] = right_columns[entry];
    }
  }
  __syncthreads();  // The columns are gathered.

  for (u32 index = threadIdx.x; index < work; index += THREADS) {
    const u32 column = gathered[index];
    u32 earliest = 0;
    while (gathered[earliest] != column) ++earliest;
    if (earliest == index) distinct[atomicAdd(&size, 1u)] = column;
  }
  __syncthreads();  // The repeats are dropped.

  if (!columns && threadIdx.x == 0) record_size(offsets, row, size, total);
  for (u32 index = threadIdx.x; columns && index < size; index += THREADS) {
    u32 below = 0;
    for (u32 other = 0; other < size; ++other) below += distinct[other] < distinct[index];
    columns[offsets[row] + below] = distinct[index];
  }
}

// A block for each row. It collects the columns in a shared bitmap, one window of them at a time;
// each window starts at the least column that the last one left out.
KERNEL(THREADS)
sparse_multiply_heavy(FACTORS, const u32* bin, u32 count, u32* offsets, u32* columns, u64* total) {
  // The words of one thread. An odd number keeps neighbours on different memory banks.
  constexpr u32 SHARE = 17;
  constexpr u32 WINDOW = THREADS * SHARE * 32;
  __shared__ u32 bitmap[THREADS * SHARE];
  __shared__ u32 least_beyond;
  if (blockIdx.x >= count) return;
  const u32 row = bin[blockIdx.x];
  const Span middles = middles_of(left_offsets, left_columns, row, first, depth);
  const Span mine{threadIdx.x * SHARE, (threadIdx.x + 1) * SHARE};
  u32 size = 0;
  for (u32 base = 0; base != NONE;) {
    for (u32 word = mine.begin; word < mine.end; ++word) bitmap[word] = 0;
    if (threadIdx.x == 0) least_beyond = NONE;
    __syncthreads();  // The window is clear.
    for (u32 middle = middles.begin + threadIdx.x / GROUP; middle < middles.end;
         middle += THREADS / GROUP) {
      Span span = span_of(right_offsets, left_columns[middle] - first);
      if (base > 0) span.begin = lower_bound(right_columns, span, base);
      for (u32 entry = span.begin + threadIdx.x % GROUP; entry < span.end; entry += GROUP) {
        const u32 bit = right_columns[entry] - base;
        if (bit >= WINDOW) {
          atomicMin(&least_beyond, base + bit);
          break;
        }
        atomicOr(&bitmap[bit / 32], 1u << bit % 32);
      }
    }
    __syncthreads();  // The window is complete.

    const u32 next_base = least_beyond;
    u32 distinct = 0;
    for (u32 word = mine.begin; word < mine.end; ++word) distinct += __popc(bitmap[word]);
    const Sums sums = block_sums(distinct);
    if (columns) {
      u32 position = offsets[row] + size + sums.before;
      for (u32 word = mine.begin; word < mine.end; ++word) {
        for (u32 bits = bitmap[word]; bits; bits &= bits - 1) {
          columns[position++] = base + word * 32 + lowest_bit(bits);
        }
      }
    }
    size += sums.total;
    base = next_base;
  }
  if (!columns && threadIdx.x == 0) record_size(offsets, row, size, total);
}
