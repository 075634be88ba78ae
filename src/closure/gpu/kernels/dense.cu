// Kernels on bands of a bit-packed matrix.
//
// A band is a grid of tiles, `width` to a row. A tile holds 64 x 64 entries as 64 consecutive
// words, one for each row, and has a flag. An unflagged tile is empty whatever its words hold, so
// it is never read or cleared. A block works on one tile and a thread on one word: access is
// coalesced.
#include "common.cuh"

constexpr u32 TILE = 64;

// Where this thread's word of a tile is.
static __device__ u64 place(u32 tile) { return u64{tile} * TILE + threadIdx.x; }

// This thread's word of a tile. A band that is left out is empty.
static __device__ u64 word_of(const u32* flags, const u64* tiles, u32 tile) {
  return flags && flags[tile] ? tiles[place(tile)] : 0;
}

// Unites a tile with the block's words, and sets `found` if they hold an entry.
static __device__ void deposit(u32* flags, u64* tiles, u32 tile, u64 word, u32* found) {
  const u64 old = word_of(flags, tiles, tile);
  if (!__syncthreads_or(word != 0)) return;
  tiles[place(tile)] = old | word;
  if (threadIdx.x == 0) {
    flags[tile] = 1;
    atomicOr(found, 1u);
  }
}

// sum |= (left x right) & ~known, where `right` holds `depth` rows of tiles, from row `first`.
KERNEL(TILE)
dense_multiply(u32* sum_flags, u64* sum, const u32* left_flags, const u64* left,
               const u32* right_flags, const u64* right, const u32* known_flags, const u64* known,
               u32 width, u32 first, u32 depth, u32* found) {
  __shared__ u64 staged[TILE];
  __shared__ u64 useful;
  const u32 tile = blockIdx.x;
  const u32 column = tile % width;
  const u32 first_left = tile - column + first;
  u64 product = 0;
  for (u32 base = 0; base < depth; base += TILE) {
    // Each thread looks at one pair of tiles, so empty ones are skipped 64 at a time.
    if (threadIdx.x == 0) useful = 0;
    __syncthreads();
    const u32 mine = base + threadIdx.x;
    const bool both =
        mine < depth && left_flags[first_left + mine] && right_flags[mine * width + column];
    if (both) atomicOr(&useful, 1ull << threadIdx.x);
    if (!__syncthreads_or(both)) continue;

    for (u64 pairs = useful; pairs; pairs &= pairs - 1) {
      const u32 inner = base + lowest_bit(pairs);
      u64 middles = left[place(first_left + inner)];
      staged[threadIdx.x] = right[place(inner * width + column)];
      __syncthreads();  // The tile is staged.
      for (; middles; middles &= middles - 1) product |= staged[lowest_bit(middles)];
      __syncthreads();  // The tile may be replaced.
    }
  }
  if (product) product &= ~word_of(known_flags, known, tile);
  deposit(sum_flags, sum, tile, product, found);
}

// sum |= band & other if `common`, else sum |= band & ~other.
KERNEL(TILE)
dense_select(u32* sum_flags, u64* sum, const u32* flags, const u64* tiles, const u32* other_flags,
             const u64* other, u32 common, u32* found) {
  const u32 tile = blockIdx.x;
  if (!flags[tile]) return;
  const u64 mask = word_of(other_flags, other, tile);
  deposit(sum_flags, sum, tile, tiles[place(tile)] & (common ? mask : ~mask), found);
}

// Sets `count` entries, given as row within the band and column, in a band of zeros.
KERNEL(TILE) dense_scatter(u32* flags, u64* tiles, const u32* pairs, u32 count, u32 width) {
  const u64 pair = thread_number();
  if (pair >= count) return;
  const u32 row = pairs[2 * pair], column = pairs[2 * pair + 1];
  const u32 tile = row / TILE * width + column / TILE;
  atomicOr(&tiles[u64{tile} * TILE + row % TILE], 1ull << column % TILE);
  atomicOr(&flags[tile], 1u);
}

// Marks the rows that hold `target`, or anything if that is NONE. The band starts at node `first`.
KERNEL(TILE)
dense_mark_sources(const u32* flags, const u64* tiles, u32 width, u32 first, u32 target,
                   u64* marks) {
  const u32 tile = blockIdx.x;
  if (target != NONE && target / TILE != tile % width) return;
  const u64 wanted = target == NONE ? ~0ull : 1ull << target % TILE;
  if (word_of(flags, tiles, tile) & wanted) mark(marks, first + tile / width * TILE + threadIdx.x);
}

// Marks the columns that hold an entry.
KERNEL(TILE) dense_mark_targets(const u32* flags, const u64* tiles, u32 width, u64* marks) {
  const u64 word = word_of(flags, tiles, blockIdx.x);
  if (word) atomicOr(&marks[blockIdx.x % width], word);
}

// Relates each marked node to itself, in a band whose first row of tiles is `first`.
KERNEL(TILE)
dense_diagonal(u32* flags, u64* tiles, u32 width, u32 first, const u64* marks, u32* found) {
  const u32 column = first + blockIdx.x;
  const u64 word = is_marked(marks, column * TILE + threadIdx.x) ? 1ull << threadIdx.x : 0;
  deposit(flags, tiles, blockIdx.x * width + column, word, found);
}
