// A stand-in for libcuda.so.1: the entry points that the project uses, on imaginary devices.
//
// It is stricter than the real driver: any misuse ends the process. README.md lists its settings.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "grid.h"
#include "kernels.h"

namespace {

using Address = std::uint64_t;

enum Result : unsigned {
  SUCCESS = 0,
  OUT_OF_MEMORY = 2,
  NO_DEVICE = 100,
  NOT_FOUND = 500,
  ILLEGAL_ADDRESS = 700,
  LAUNCH_OUT_OF_RESOURCES = 701,
  LAUNCH_TIMEOUT = 702,
};

std::size_t setting(const std::string& name, std::size_t otherwise) {
  const char* text = std::getenv(("CUDA_STAND_IN_" + name).c_str());
  return text ? std::strtoull(text, nullptr, 10) : otherwise;
}

const std::size_t DEVICES = setting("DEVICES", 1);
const std::size_t MEMORY = setting("MEMORY", std::size_t{4} << 30);
const std::size_t VERSION = setting("VERSION", 12040);
const std::size_t CAPABILITY = setting("CAPABILITY", 80);
const std::size_t FAIL_ALLOCATIONS_FROM = setting("FAIL_ALLOCATIONS_FROM", SIZE_MAX);
const std::size_t FAIL_LAUNCH = setting("FAIL_LAUNCH", 0);
const std::size_t FAULT_IN_LAUNCH = setting("FAULT_IN_LAUNCH", 0);
const std::size_t FAILURE_CODE = setting("FAILURE_CODE", LAUNCH_OUT_OF_RESOURCES);
const std::size_t FAULT_CODE = setting("FAULT_CODE", ILLEGAL_ADDRESS);
const std::size_t DISPLAY_STEPS = setting("DISPLAY_STEPS", 0);
const std::size_t HOST_MEMORY = setting("HOST_MEMORY", 0);
const std::size_t OLD_DEVICES = setting("OLD_DEVICES", 0);
const std::size_t SKIP_LAUNCH = setting("SKIP_LAUNCH", 0);

struct Function {
  const Kernel* kernel;
  unsigned threads;
  const struct Device* device;
};

struct Module {
  std::string ptx;
  std::list<Function> functions;
};

// Also serves as its own primary context.
struct Device {
  int retained = 0;
  // As on a real device, a fault fails every later call of the process, in a new context too.
  Result fault = SUCCESS;
  std::map<Address, std::size_t> allocations;
  std::size_t used = 0, launches = 0;
  std::vector<char> host_memory;

  void require_range(Address address, std::size_t bytes) const {
    auto next = allocations.upper_bound(address);
    if (next == allocations.begin() ||
        address + bytes > std::prev(next)->first + std::prev(next)->second) {
      violation("an address is outside the memory of the device that is used");
    }
  }
};

struct State {
  bool started = false;
  std::vector<Device> devices{DEVICES};
  const std::size_t all_kernels = kernels().size();
  std::set<const Kernel*> launched;
  std::size_t allocations = 0, refused = 0, unfreed = 0, launches = 0, fetched_bytes = 0;
  std::size_t longest_launch = 0, calls_to_retain = 0;

  ~State() {
    const char* path = std::getenv("CUDA_STAND_IN_LEDGER");
    if (!path) return;
    std::size_t busy = 0;
    for (const Device& device : devices) busy += device.launches > 0;
    std::ofstream(path) << "{\"allocations\":" << allocations
                        << ",\"refused_allocations\":" << refused << ",\"unfreed\":" << unfreed
                        << ",\"launches\":" << launches << ",\"fetched_bytes\":" << fetched_bytes
                        << ",\"longest_launch\":" << longest_launch
                        << ",\"calls_to_retain\":" << calls_to_retain
                        << ",\"busy_devices\":" << busy
                        << ",\"unused_kernels\":" << all_kernels - launched.size() << "}";
  }
} state;

std::mutex one_call_at_a_time;
thread_local Device* current;

Device& device_at(int ordinal) {
  if (!state.started || std::size_t(ordinal) >= DEVICES) violation("there is no such device");
  return state.devices[ordinal];
}

// Runs `work` in the calling thread's context.
template <class Work>
Result in_context(Work work) {
  std::lock_guard lock(one_call_at_a_time);
  if (!current || !current->retained) violation("no live context is current");
  return current->fault ? current->fault : work(*current);
}

void* memory_at(Address address) { return reinterpret_cast<void*>(address); }

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

Result cuDriverGetVersion(int* version) { return *version = VERSION, SUCCESS; }

Result cuInit(unsigned) { return state.started = true, DEVICES ? SUCCESS : NO_DEVICE; }

Result cuDeviceGetCount(int* count) { return *count = DEVICES, SUCCESS; }

Result cuDeviceGet(int* device, int ordinal) {
  device_at(ordinal);
  return *device = ordinal, SUCCESS;
}

Result cuDeviceGetName(char* name, int size, int device) {
  return std::snprintf(name, size, "Stand-in %d", device), SUCCESS;
}

Result cuDeviceTotalMem_v2(std::size_t* bytes, int) { return *bytes = MEMORY, SUCCESS; }

Result cuDeviceGetAttribute(int* value, int attribute, int device) {
  constexpr int KERNEL_EXEC_TIMEOUT = 17, CAPABILITY_MAJOR = 75, CAPABILITY_MINOR = 76;
  const int capability = std::size_t(device) < OLD_DEVICES ? 61 : CAPABILITY;
  if (attribute == KERNEL_EXEC_TIMEOUT) return *value = DISPLAY_STEPS > 0, SUCCESS;
  if (attribute == CAPABILITY_MAJOR) return *value = capability / 10, SUCCESS;
  if (attribute == CAPABILITY_MINOR) return *value = capability % 10, SUCCESS;
  return NOT_FOUND;
}

Result cuDevicePrimaryCtxRetain(Device** context, int device) {
  std::lock_guard lock(one_call_at_a_time);
  *context = &device_at(device);
  ++state.calls_to_retain;
  if ((*context)->fault) return (*context)->fault;
  // A real context takes a while to make, and fills memory of the host.
  (*context)->host_memory.assign(HOST_MEMORY, 1);
  if (HOST_MEMORY) std::this_thread::sleep_for(std::chrono::milliseconds(200));
  return ++(*context)->retained, SUCCESS;
}

Result cuDevicePrimaryCtxRelease_v2(int ordinal) {
  std::lock_guard lock(one_call_at_a_time);
  Device& device = device_at(ordinal);
  if (--device.retained < 0) violation("a context is released twice");
  return SUCCESS;
}

Result cuCtxSetCurrent(Device* context) { return current = context, SUCCESS; }

Result cuCtxSynchronize() {
  return in_context([](Device&) { return SUCCESS; });
}

Result cuModuleLoadData(Module** module, const char* ptx) {
  return in_context([&](Device&) { return *module = new Module{ptx, {}}, SUCCESS; });
}

Result cuModuleUnload(Module* module) { return delete module, SUCCESS; }

// The kernel must also be in the PTX that the host gave, which says how many threads it takes.
Result cuModuleGetFunction(Function** function, Module* module, const char* name) {
  return in_context([&](Device& device) {
    const std::size_t entry = module->ptx.find(std::string(".entry ") + name + "(");
    for (const Kernel& kernel : kernels()) {
      if (kernel.name != name || entry == std::string::npos) continue;
      unsigned threads = 0;
      std::sscanf(module->ptx.substr(module->ptx.find(".maxntid", entry), 20).c_str(),
                  ".maxntid %u", &threads);
      return *function = &module->functions.emplace_back(Function{&kernel, threads, &device}),
             SUCCESS;
    }
    return NOT_FOUND;
  });
}

Result cuMemGetInfo_v2(std::size_t* free, std::size_t* total) {
  return in_context(
      [&](Device& device) { return *free = MEMORY - device.used, *total = MEMORY, SUCCESS; });
}

Result cuMemAlloc_v2(Address* address, std::size_t bytes) {
  return in_context([&](Device& device) {
    if (bytes == 0) violation("an allocation is empty");
    if (++state.allocations >= FAIL_ALLOCATIONS_FROM || bytes > MEMORY - device.used) {
      return ++state.refused, OUT_OF_MEMORY;
    }
    *address = reinterpret_cast<Address>(std::memset(std::malloc(bytes), 0xa5, bytes));
    device.allocations[*address] = bytes;
    device.used += bytes;
    return ++state.unfreed, SUCCESS;
  });
}

// Unlike the real one it works after a fault, so that the ledger shows what the host forgot.
Result cuMemFree_v2(Address address) {
  std::lock_guard lock(one_call_at_a_time);
  if (!current || !current->retained || !current->allocations.count(address)) {
    violation("memory is freed twice or in the wrong context");
  }
  current->used -= current->allocations.extract(address).mapped();
  std::free(memory_at(address));
  return --state.unfreed, current->fault;
}

Result cuMemsetD8_v2(Address address, unsigned char byte, std::size_t bytes) {
  return in_context([&](Device& device) {
    device.require_range(address, bytes);
    return std::memset(memory_at(address), byte, bytes), SUCCESS;
  });
}

Result cuMemcpyHtoD_v2(Address to, const void* from, std::size_t bytes) {
  return in_context([&](Device& device) {
    device.require_range(to, bytes);
    return std::memcpy(memory_at(to), from, bytes), SUCCESS;
  });
}

Result cuMemcpyDtoH_v2(void* to, Address from, std::size_t bytes) {
  return in_context([&](Device& device) {
    device.require_range(from, bytes);
    state.fetched_bytes += bytes;
    return std::memcpy(to, memory_at(from), bytes), SUCCESS;
  });
}

Result cuMemcpyPeer(Address to, Device* target, Address from, Device* source, std::size_t bytes) {
  return in_context([&](Device&) {
    target->require_range(to, bytes);
    source->require_range(from, bytes);
    return std::memcpy(memory_at(to), memory_at(from), bytes), source->fault;
  });
}

Result cuLaunchKernel(Function* function, unsigned blocks, unsigned grid_y, unsigned grid_z,
                      unsigned threads, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                      void* stream, void** arguments, void** extra) {
  return in_context([&](Device& device) {
    const Kernel& kernel = *function->kernel;
    if (function->device != &device || threads != function->threads || shared_bytes || stream ||
        extra || grid_y * grid_z * block_y * block_z != 1) {
      violation(kernel.name + " is launched in the wrong shape or context");
    }
    for (std::size_t position = 0; position < kernel.pointers.size(); ++position) {
      if (!kernel.pointers[position]) continue;
      const Address address = *static_cast<Address*>(arguments[position]);
      if (address) device.require_range(address, 1);
    }
    const std::size_t number = ++state.launches;
    ++device.launches;
    state.launched.insert(&kernel);
    if (number == FAIL_LAUNCH) return Result(FAILURE_CODE);
    if (number == FAULT_IN_LAUNCH) {
      device.fault = Result(FAULT_CODE);
    } else if (number != SKIP_LAUNCH) {
      const std::size_t steps = run_grid(blocks, threads, kernel.thread, arguments, number);
      state.longest_launch = std::max(state.longest_launch, steps);
      if (DISPLAY_STEPS && steps > DISPLAY_STEPS) device.fault = LAUNCH_TIMEOUT;
    }
    return SUCCESS;
  });
}

}  // extern "C"
#pragma GCC visibility pop
