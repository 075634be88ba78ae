#include "grid.h"

#include <ucontext.h>
#include <unistd.h>

#include <cstdio>
#include <numeric>
#include <vector>

Index threadIdx, blockIdx, blockDim;

// The linker names the ends of the section that holds all __shared__ variables.
extern std::uint32_t __start_block_shared[], __stop_block_shared[];

namespace {

constexpr unsigned MAX_THREADS = 1024;
constexpr std::size_t STACK_BYTES = 64 << 10;

// makecontext starts a fiber, but switches use the compiler's jumps: swapcontext makes a system
// call each time, and there is a switch for every thread at every barrier.
// `noipa` keeps callers from assuming that any register survives a switch.
using Jump = void* [5];

[[gnu::noipa]] void jump_to(Jump target) { __builtin_longjmp(target, 1); }

[[gnu::noipa]] void switch_to(Jump from, Jump target) {
  if (__builtin_setjmp(from) == 0) jump_to(target);
}

struct Fiber {
  Jump resume;
  unsigned thread;
};

Jump scheduler;
Fiber* running;
void (*kernel)(void**);
void** kernel_arguments;
std::vector<unsigned> unstarted;
std::vector<Fiber*> idle, waiting, released;
int barrier_line;
std::size_t steps;
bool votes, verdict;

// A fiber takes one thread after another, so a kernel without barriers needs no switch.
void fiber_main() {
  for (;;) {
    while (!unstarted.empty()) {
      threadIdx.x = running->thread = unstarted.back();
      unstarted.pop_back();
      kernel(kernel_arguments);
    }
    idle.push_back(running);
    switch_to(running->resume, scheduler);
  }
}

[[gnu::noipa]] void start_fiber() {
  running = new Fiber;
  ucontext_t context;
  getcontext(&context);
  context.uc_stack = {new char[STACK_BYTES], 0, STACK_BYTES};
  makecontext(&context, fiber_main, 0);
  if (__builtin_setjmp(scheduler) == 0) setcontext(&context);
}

void resume(Fiber* fiber) {
  running = fiber;
  threadIdx.x = fiber->thread;
  switch_to(scheduler, fiber->resume);
}

struct Random {
  std::uint64_t state;

  std::uint32_t next() {
    state = state * 6364136223846793005 + 1442695040888963407;
    return state >> 32;
  }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[next() * left >> 32]);
    }
  }

  void permutation(std::vector<unsigned>& numbers, unsigned count) {
    numbers.resize(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    shuffle(numbers);
  }
};

void run_block(Random& random) {
  const std::uint32_t junk = random.next() | 0x80000001;
  for (auto* word = __start_block_shared; word != __stop_block_shared; ++word) *word = junk;

  random.permutation(unstarted, blockDim.x);
  while (!unstarted.empty()) {
    if (idle.empty()) {
      start_fiber();
    } else {
      Fiber* fiber = idle.back();
      idle.pop_back();
      resume(fiber);
    }
  }
  while (!waiting.empty()) {
    if (waiting.size() != blockDim.x) violation("a thread left while others wait at a barrier");
    verdict = votes;
    votes = false;
    released.swap(waiting);
    waiting.clear();
    random.shuffle(released);
    for (Fiber* fiber : released) resume(fiber);
  }
}

}  // namespace

bool barrier(int line, bool vote) {
  if (!waiting.empty() && line != barrier_line) violation("threads wait at different barriers");
  barrier_line = line;
  ++steps;
  votes |= vote;
  waiting.push_back(running);
  switch_to(running->resume, scheduler);
  return verdict;
}

std::size_t run_grid(unsigned blocks, unsigned threads, void (*thread)(void**), void** arguments,
                     std::uint64_t seed) {
  if (blocks == 0 || blocks > INT32_MAX || threads == 0 || threads > MAX_THREADS) {
    violation("a launch has an impossible size");
  }
  kernel = thread;
  kernel_arguments = arguments;
  blockDim.x = threads;
  steps = std::size_t{blocks} * threads;
  Random random{seed};
  std::vector<unsigned> order;
  random.permutation(order, blocks);
  for (unsigned block : order) {
    blockIdx.x = block;
    run_block(random);
  }
  return steps;
}

void violation(const std::string& what) {
  std::fprintf(stderr, "CUDA stand-in: %s\n", what.c_str());
  _exit(70);
}
