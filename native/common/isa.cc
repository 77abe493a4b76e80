#include "common/isa.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <stdexcept>

namespace cryptogcn {
namespace {

std::atomic<Isa>& Active() {
  static std::atomic<Isa> active{static_cast<Isa>(SupportedIsas().size() - 1)};
  return active;
}

// The least time of several, as the thread may be interrupted in any one.
double SecondsOfCalls(double (*function)(double, double, double)) {
  const volatile auto opaque = function;
  std::chrono::duration<double> least = std::chrono::hours(1);
  for (int trial = 0; trial < 16; ++trial) {
    const auto start = std::chrono::steady_clock::now();
    double value = 0.7;
    for (int call = 0; call < 256; ++call) value = opaque(value, 0.3, 1.1);
    least = std::min<decltype(least)>(least, std::chrono::steady_clock::now() - start);
  }
  return least.count();
}

}  // namespace

std::vector<std::string> SupportedIsas() {
  std::vector<std::string> names{"portable"};
#ifdef HAS_X86_KERNELS
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.push_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512vl")) {
    names.push_back("avx512");
  }
#endif
  return names;
}

Isa ActiveIsa() { return Active().load(std::memory_order_relaxed); }

std::string ActiveIsaName() { return SupportedIsas()[static_cast<size_t>(ActiveIsa())]; }

void SelectIsa(const std::string& name) {
  const std::vector<std::string> names = SupportedIsas();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) throw std::invalid_argument("this processor does not run the instruction set " + name);
  Active() = static_cast<Isa>(found - names.begin());
}

// Timed, because the processor's flags do not tell: glibc uses the instruction where there is one, and musl never does.
// In hardware the two functions take about as long, and in software one takes tens of times longer.
bool FmaIsEmulated() {
  if (ActiveIsa() != Isa::kPortable) return false;
  static const bool emulated = SecondsOfCalls([](double a, double b, double c) { return std::fma(a, b, c); }) >
                               8 * SecondsOfCalls([](double a, double b, double c) { return a * b + c; });
  return emulated;
}

}  // namespace cryptogcn
