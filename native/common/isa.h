// Instruction sets. Every file in a kernels/ folder is compiled once for each set, with the macro ISA naming the
// namespace that its code goes in, and the rest of the addon picks one namespace at run time.
//
// A kernel file must not instantiate templates or inline functions from outside that namespace (std::vector,
// std::min, std::function): the linker keeps one copy of each, and may keep the one that needs AVX-512.
#pragma once

// The kernels compute rounding errors, which a compiler that may reorder sums or keep extra precision takes for zero.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__ || __FLT_EVAL_METHOD__ == 2
#error "the kernels need IEEE 754 doubles: compile without -ffast-math, its parts and x87 arithmetic"
#endif

#include <string>
#include <vector>

namespace cryptogcn {

enum class Isa { kPortable, kAvx2, kAvx512 };

// Names of the sets that this processor runs, slowest first.
std::vector<std::string> SupportedIsas();

// The set in use: the fastest, unless SelectIsa chose another.
Isa ActiveIsa();
std::string ActiveIsaName();

// Throws std::invalid_argument unless `name` is one of SupportedIsas().
void SelectIsa(const std::string& name);

// Whether the set in use leaves fused multiply-adds to the C library, and that computes them in software.
bool FmaIsEmulated();

}  // namespace cryptogcn

// The active set's copy of `symbol`, which is declared in the namespaces portable, avx2 and avx512.
#ifdef HAS_X86_KERNELS
#define FOR_ACTIVE_ISA(symbol)                                            \
  (::cryptogcn::ActiveIsa() == ::cryptogcn::Isa::kAvx512 ? avx512::symbol \
   : ::cryptogcn::ActiveIsa() == ::cryptogcn::Isa::kAvx2 ? avx2::symbol   \
                                                         : portable::symbol)
#else
#define FOR_ACTIVE_ISA(symbol) (portable::symbol)
#endif
