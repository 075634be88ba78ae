// Union, difference and intersection of CSR bands, and the prefix sums that they need.
//
// These merge by rank: a thread takes one entry and searches the other band's row for its place.
// The work is thus spread evenly, however unequal the rows are.
#include "csr.cuh"

// The values that one thread of `sparse_scan` takes. The host knows THREADS * SCAN_SHARE.
constexpr u32 SCAN_SHARE = 8;

static __device__ u32 row_of(const u32* offsets, u32 rows, u32 entry) {
  return lower_bound(offsets, {0, rows + 1}, entry + 1) - 1;
}

static __device__ bool holds(const u32* offsets, const u32* columns, u32 row, u32 column) {
  const Span span = span_of(offsets, row);
  const u32 position = lower_bound(columns, span, column);
  return position < span.end && columns[position] == column;
}

// Replaces each value by the sum of those before it in its block, and writes each block's total.
KERNEL(THREADS) sparse_scan(u32* values, u32 count, u32* totals) {
  const u32 begin = thread_number() * SCAN_SHARE;
  const u32 end = min(count, begin + SCAN_SHARE);
  u32 sum = 0;
  for (u32 index = begin; index < end; ++index) sum += values[index];
  const Sums sums = block_sums(sum);
  sum = sums.before;
  for (u32 index = begin; index < end; ++index) {
    const u32 value = values[index];
    values[index] = sum;
    sum += value;
  }
  if (threadIdx.x == 0) totals[blockIdx.x] = sums.total;
}

// Completes `sparse_scan`, once `totals` has been scanned in its turn.
KERNEL(THREADS) sparse_scan_carry(u32* values, u32 count, const u32* totals) {
  const u32 index = thread_number();
  if (index < count) values[index] += totals[index / (THREADS * SCAN_SHARE)];
}

// Sets `kept` to 1 for each entry that `other` holds if `common`, or else lacks. A 0 follows them.
KERNEL(THREADS)
sparse_select(const u32* offsets, const u32* columns, const u32* other_offsets,
              const u32* other_columns, u32 rows, u32 common, u32* kept) {
  const u32 entry = thread_number();
  if (entry < offsets[rows]) {
    const u32 row = row_of(offsets, rows, entry);
    kept[entry] = holds(other_offsets, other_columns, row, columns[entry]) == (common != 0);
  } else if (entry == offsets[rows]) {
    kept[entry] = 0;
  }
}

// Copies the entries that `sparse_select` kept. `ranks` is the scan of its output.
KERNEL(THREADS)
sparse_compact(const u32* offsets, const u32* columns, u32 rows, const u32* ranks, u32* out_offsets,
               u32* out_columns) {
  const u32 index = thread_number();
  if (index <= rows) out_offsets[index] = ranks[offsets[index]];
  if (index < offsets[rows] && ranks[index] != ranks[index + 1]) {
    out_columns[ranks[index]] = columns[index];
  }
}

// An entry's place in a union is its own position plus that of the next entry of the other band.
static __device__ void merge_entry(const u32* offsets, const u32* columns, const u32* other_offsets,
                                   const u32* other_columns, u32 rows, u32 entry, u32* out) {
  if (entry >= offsets[rows]) return;
  const Span other = span_of(other_offsets, row_of(offsets, rows, entry));
  out[entry + lower_bound(other_columns, other, columns[entry])] = columns[entry];
}

// The union of two bands that share no entry.
KERNEL(THREADS)
sparse_unite(const u32* a_offsets, const u32* a_columns, const u32* b_offsets, const u32* b_columns,
             u32 rows, u32* out_offsets, u32* out_columns) {
  const u32 index = thread_number();
  if (index <= rows) out_offsets[index] = a_offsets[index] + b_offsets[index];
  merge_entry(a_offsets, a_columns, b_offsets, b_columns, rows, index, out_columns);
  merge_entry(b_offsets, b_columns, a_offsets, a_columns, rows, index, out_columns);
}

// Marks the rows that hold `target`, or anything if that is NONE. The band starts at node `first`.
KERNEL(THREADS)
sparse_mark_sources(const u32* offsets, const u32* columns, u32 rows, u32 first, u32 target,
                    u64* marks) {
  const u32 row = thread_number();
  if (row >= rows) return;
  if (target == NONE ? span_of(offsets, row).size() > 0 : holds(offsets, columns, row, target)) {
    mark(marks, first + row);
  }
}

// Marks the columns that hold an entry.
KERNEL(THREADS) sparse_mark_targets(const u32* columns, u32 entries, u64* marks) {
  if (thread_number() < entries) mark(marks, columns[thread_number()]);
}

// Relates each marked node to itself, in a band that starts at node `first`. Like the product it
// runs twice: with no `columns` it writes the size of each row, and a 0 after them.
KERNEL(THREADS)
sparse_diagonal(const u64* marks, u32 rows, u32 first, u32* offsets, u32* columns) {
  const u32 row = thread_number();
  const bool marked = row < rows && is_marked(marks, first + row);
  if (!columns && row <= rows) offsets[row] = marked;
  if (columns && marked) columns[offsets[row]] = first + row;
}
