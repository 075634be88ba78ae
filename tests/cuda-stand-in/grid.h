// Runs a kernel's grid on the CPU: blocks one after another, a block's threads as fibers.
#pragma once

#include <cstdint>
#include <string>

struct Index {
  unsigned x;
};

extern Index threadIdx, blockIdx, blockDim;

// Waits for the block's other threads, and says whether any of them voted yes.
bool barrier(int line, bool vote);

// Calls `thread(arguments)` for each thread. Blocks, and the threads between two barriers, go in
// an order drawn from `seed`. Shared memory is full of junk when a block starts.
// Returns the steps that it took: one for each thread, and one for each barrier that it passed.
std::size_t run_grid(unsigned blocks, unsigned threads, void (*thread)(void**), void** arguments,
                     std::uint64_t seed);

// Ends the process: the code under test did what a real device or driver does not allow.
[[noreturn]] void violation(const std::string& what);
