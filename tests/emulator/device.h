// What CUDA gives device code, for a host build of it. The build's -fsanitize=thread makes the
// compiler report every memory access, which memory.cpp receives in place of ThreadSanitizer.
#pragma once

#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline __attribute__((always_inline))
#define __align__(bytes) __attribute__((aligned(bytes)))

namespace emulator {

using Word = unsigned long long;

struct Index {
  unsigned x, y, z;
};

enum Meeting { BARRIER, BALLOT, SHUFFLE, MINIMUM };

Index thread_index();
Index block_index();
Index grid_size();
// Waits for the whole warp. A shuffle reads lane `source`.
Word meet(Meeting meeting, unsigned mask, Word value, int source);
void atomic_access(const void* address, int size);

}  // namespace emulator

#ifndef EMULATOR_RUNTIME

#define threadIdx emulator::thread_index()
#define blockIdx emulator::block_index()
#define gridDim emulator::grid_size()

__forceinline__ void __syncwarp(unsigned mask = ~0u) { meet(emulator::BARRIER, mask, 0, 0); }

__forceinline__ unsigned __ballot_sync(unsigned mask, int vote) {
  return meet(emulator::BALLOT, mask, vote != 0, 0);
}

template <class T>
__forceinline__ T __shfl_sync(unsigned mask, T value, int source) {
  return T(meet(emulator::SHUFFLE, mask, emulator::Word(value), source & 31));
}

template <class T>
__forceinline__ T __shfl_xor_sync(unsigned mask, T value, int flipped) {
  return __shfl_sync(mask, value, threadIdx.x ^ flipped);
}

template <class T>
__forceinline__ T __shfl_up_sync(unsigned mask, T value, unsigned delta) {
  const unsigned lane = threadIdx.x;
  return __shfl_sync(mask, value, lane - delta * (lane >= delta));
}

#if __CUDA_ARCH__ >= 800
__forceinline__ int __reduce_min_sync(unsigned mask, int value) {
  return int(meet(emulator::MINIMUM, mask, emulator::Word(value), 0));
}
#endif

template <class T>
__attribute__((no_sanitize("thread"), noinline)) T atomicMin(T* address, T value) {
  emulator::atomic_access(address, sizeof(T));
  const T old = *address;
  *address = value < old ? value : old;
  return old;
}

inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }

inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (emulator::Word(high) << 32 | low) >> (shift & 31);
}

inline unsigned __vsadu4(unsigned a, unsigned b) {
  unsigned sum = 0;
  for (int shift = 0; shift < 32; shift += 8)
    sum += __builtin_abs(int(a >> shift & 255) - int(b >> shift & 255));
  return sum;
}

#endif
