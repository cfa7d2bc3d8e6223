// Four problems at a time, in whatever vector instructions the processor has.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstring>
#include <limits>

namespace rsm {

using Index = std::ptrdiff_t;
constexpr double INFINITE = std::numeric_limits<double>::infinity();

constexpr int LANES = 4;
using Lanes = double __attribute__((vector_size(LANES * sizeof(double))));

// For loops over the states. Unrolling more than six costs more to compile than it gains.
#define UNROLLED _Pragma("GCC unroll 6")

#if defined(__x86_64__)
// `flatten` compiles a second copy of all that `work` calls. Lanes are never passed by value, since
// the two copies would disagree on how.
template <class Work>
__attribute__((target("avx2,fma"), flatten)) auto with_avx2(const Work& work) {
  return work();
}
#endif

// For the innermost work alone, or the build would take minutes.
template <class Work>
__attribute__((noinline)) auto vectorised(const Work& work) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2(work);
#endif
  return work();
}

inline void load(Lanes& lanes, const double* values) { std::memcpy(&lanes, values, sizeof lanes); }

// Each lane takes the entry `at` of its own array.
inline void gather(Lanes& lanes, const double* const (&arrays)[LANES], Index at) {
  lanes = Lanes{arrays[0][at], arrays[1][at], arrays[2][at], arrays[3][at]};
}

inline void take_root(Lanes& lanes) {
  lanes = Lanes{std::sqrt(lanes[0]), std::sqrt(lanes[1]), std::sqrt(lanes[2]), std::sqrt(lanes[3])};
}

inline double least_of(const Lanes& lanes) {
  const double left = lanes[0] < lanes[1] ? lanes[0] : lanes[1];
  const double right = lanes[2] < lanes[3] ? lanes[2] : lanes[3];
  return left < right ? left : right;
}

// A pivot of I + (positive semidefinite) is at least 1, which is enforced against rounding.
inline void keep_pivot(Lanes& pivot) {
  const Lanes one = Lanes{} + 1.0;
  pivot = pivot > one ? pivot : one;
}

}  // namespace rsm
