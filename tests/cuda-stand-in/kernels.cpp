// Compiles the unchanged .cu files as C++, by giving CUDA's words a meaning on the CPU.
#include "kernels.h"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "grid.h"

#define __global__
#define __device__
#define __launch_bounds__(threads)
#define __shared__ static __attribute__((section("block_shared")))
#define __syncthreads() barrier(__LINE__, false)
#define __syncthreads_or(vote) barrier(__LINE__, vote)
#define __ffsll __builtin_ffsll
#define __popc __builtin_popcount

static unsigned min(unsigned a, unsigned b) { return std::min(a, b); }

// A fiber is left only at a barrier, so these are atomic as they stand.
template <class T>
static T atomicAdd(T* place, T value) {
  return std::exchange(*place, *place + value);
}

template <class T>
static T atomicOr(T* place, T value) {
  return std::exchange(*place, *place | value);
}

template <class T>
static T atomicMin(T* place, T value) {
  return std::exchange(*place, std::min(*place, value));
}

#include "dense.cu"
#include "sparse_merge.cu"
#include "sparse_product.cu"

template <auto kernel, class... Parameters, std::size_t... positions>
static Kernel wrap(const char* name, std::index_sequence<positions...>) {
  static_assert(((std::is_pointer_v<Parameters> || std::is_same_v<Parameters, u32>) && ...));
  return {name,
          [](void** arguments) { kernel(*static_cast<Parameters*>(arguments[positions])...); },
          {std::is_pointer_v<Parameters>...}};
}

template <auto kernel, class... Parameters>
static Kernel wrap(const char* name, void (*)(Parameters...)) {
  return wrap<kernel, Parameters...>(name, std::index_sequence_for<Parameters...>{});
}

#define ENTRY(name) wrap<name>(#name, name)

const std::vector<Kernel>& kernels() {
  static const std::vector<Kernel> all{
      ENTRY(dense_diagonal),
      ENTRY(dense_mark_sources),
      ENTRY(dense_mark_targets),
      ENTRY(dense_multiply),
      ENTRY(dense_scatter),
      ENTRY(dense_select),
      ENTRY(sparse_bin),
      ENTRY(sparse_compact),
      ENTRY(sparse_diagonal),
      ENTRY(sparse_mark_sources),
      ENTRY(sparse_mark_targets),
      ENTRY(sparse_multiply_heavy),
      ENTRY(sparse_multiply_light),
      ENTRY(sparse_multiply_medium),
      ENTRY(sparse_scan),
      ENTRY(sparse_scan_carry),
      ENTRY(sparse_select),
      ENTRY(sparse_unite),
  };
  return all;
}
