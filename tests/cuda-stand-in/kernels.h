// The project's kernels, compiled for the CPU.
#pragma once

#include <string>
#include <vector>

struct Kernel {
  std::string name;
  // Runs one thread, with arguments as cuLaunchKernel takes them.
  void (*thread)(void**);
  // For each parameter, whether it is a pointer. The others are 32-bit numbers.
  std::vector<bool> pointers;
};

const std::vector<Kernel>& kernels();
