// What the scheduler and the generated instruction handlers share.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using u128 = unsigned __int128;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;
using s128 = __int128;
using f32 = float;
using f64 = double;

#define LANES for (u32 l = 0; l < 32; ++l)
#define EACH_OF(mask) \
  for (u32 rest = (mask), l; rest && (l = __builtin_ctz(rest), 1); rest &= rest - 1)

enum Kind { PLAIN, BRANCH, EXIT, COLLECTIVE, BARRIER, TRAP };
enum Space { GENERIC, GLOBAL, SHARED, LOCAL };
enum Access { LOAD, STORE, ATOMIC, VOLATILE };
constexpr u64 SHARED_WINDOW = 1ull << 56, LOCAL_WINDOW = 2ull << 56;

// Per instruction, summed over a launch. executor.py names the same fields.
struct Counts {
  u64 runs, lanes, shared_runs, shared_passes, global_runs, sectors, lines, local_runs;
  u64 block_misses, launch_misses;  // loads of a sector that the block, or any block, had not read
  u64 l2_sectors;                   // those that are written, and those that the block had not read
  u64 new_sectors;                  // those that the launch had not read, or had not written
};

struct Warp;
struct Op;
using Handler = void (*)(Warp&, const Op&, u32 mask);

// A register operand is its offset in the warp's register file; any other is its value.
struct Op {
  Handler run;
  s32 kind, guard, negated, target;
  s64 control, control_is_register;  // a collective's member mask, or a barrier's vote
  s64 offset;                        // of an address, or a barrier's thread count
  s64 arg[9];
};

struct Warp {
  u8 *registers, *shared, *local;
  u64 shared_bytes, local_bytes;
  Counts* counts;  // of the current instruction
  u32 members[32], carry[32], yes_votes, voters;
  u32 met;  // when its lanes last met at a barrier
  u8 number;

  template <class T>
  T* at(s64 offset) const {
    return reinterpret_cast<T*>(registers + offset);
  }
};

// Checks and counts an access, and turns the addresses into host pointers. Idle lanes get an
// active lane's. Returns whether all are the same.
bool resolve(Warp&, Space, Access, u64* addresses, u32 size, u32 mask);
[[noreturn]] void fail(const char* format, ...);

template <class T, class From>
T as(From bits) {
  if constexpr (std::is_floating_point_v<T>) {
    T value;
    const u64 wide = bits;
    memcpy(&value, &wide, sizeof value);
    return value;
  } else {
    return T(bits);
  }
}

template <class T>
auto bits_of(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    std::conditional_t<sizeof(T) == 4, u32, u64> bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
  } else {
    return value;
  }
}

template <class T>
void commit(T* __restrict to, const T* __restrict from, u32 mask) {
  if (mask == ~0u)
    LANES to[l] = from[l];
  else
    LANES to[l] ^= (to[l] ^ from[l]) & -T(mask >> l & 1);
}

inline void commit_predicate(u32* to, const u32* from, u32 mask) {
  u32 bits = 0;
  LANES bits |= from[l] << l;
  *to ^= (*to ^ bits) & mask;
}

template <class T>
T least(T a, T b) {
  return b < a ? b : a;
}

template <class T>
T most(T a, T b) {
  return a < b ? b : a;
}

template <class T, class From>
T saturate(From value) {
  return T(
      least<s128>(most<s128>(value, std::numeric_limits<T>::min()), std::numeric_limits<T>::max()));
}

template <class T>
T to_integer(f64 value) {
  return value != value ? 0 : saturate<T>(s128(least(most(value, -1e30), 1e30)));
}

// Rounds towards zero ('z'), minus infinity ('m') or plus infinity ('p').
template <class T>
T directed(long double exact, char mode) {
  const T near = T(exact);
  const bool down = mode == 'm' || (mode == 'z' && exact > 0);
  if (down ? near > exact : near < exact)
    return std::nextafter(near, T(down ? -INFINITY : INFINITY));
  return near;
}

template <class T>
T flush(T value) {
  return sizeof(T) == 4 && std::fabs(value) < 0x1p-126f ? std::copysign(T(0), value) : value;
}

inline f32 canonical(f32 value) { return value != value ? as<f32>(0x7FFFFFFF) : value; }
inline f64 canonical(f64 value) { return value; }

template <class T>
T extract(T value, u32 at, u32 length) {
  constexpr u32 BITS = 8 * sizeof(T);
  at &= 255, length &= 255;
  if (!length) return 0;
  const u32 kept = at >= BITS ? 0 : least(length, BITS - at);
  const u64 field = u64((u128(1) << kept) - 1);
  const bool sign = std::is_signed_v<T> && value >> least(at + length - 1, BITS - 1) & 1;
  return T((u64(value) >> (at & 63) & field) | (sign ? ~field : 0));
}

template <class T>
T insert(T field, T into, u32 at, u32 length) {
  at &= 255, length &= 255;
  if (at >= 8 * sizeof(T)) return into;
  const T mask = T(((u128(1) << least(length, 64u)) - 1) << at);
  return (into & ~mask) | (field << at & mask);
}

inline u32 permute(u32 a, u32 b, u32 selectors) {
  u32 result = 0;
  for (int i = 0; i < 4; ++i, selectors >>= 4) {
    const u8 byte = u8((selectors & 4 ? b : a) >> 8 * (selectors & 3));
    result |= u32(selectors & 8 ? u8(s8(byte) >> 7) : byte) << 8 * i;
  }
  return result;
}

inline u32 lookup(u32 a, u32 b, u32 c, u32 table) {
  u32 result = 0;
  for (int i = 0; i < 8; ++i)
    result |= (i & 4 ? a : ~a) & (i & 2 ? b : ~b) & (i & 1 ? c : ~c) & -(table >> i & 1);
  return result;
}

inline u64 reverse(u64 v) {
  v = (v >> 1 & 0x5555555555555555) | (v & 0x5555555555555555) << 1;
  v = (v >> 2 & 0x3333333333333333) | (v & 0x3333333333333333) << 2;
  return __builtin_bswap64((v >> 4 & 0x0F0F0F0F0F0F0F0F) | (v & 0x0F0F0F0F0F0F0F0F) << 4);
}

inline int top_bit(u64 value) { return value ? 63 - __builtin_clzll(value) : -1; }

inline u32 nth_set(u32 mask, u32 base, s32 offset) {
  if (!offset) return base < 32 && mask >> base & 1 ? base : ~0u;
  const int step = offset > 0 ? 1 : -1;
  for (u32 at = base; at < 32; at += step)
    if (mask >> at & 1 && !(offset -= step)) return at;
  return ~0u;
}

// The lane that a shuffle reads, or -1 if that is out of range. Modes: up, down, bfly, idx.
inline int shuffled(int mode, int lane, u32 b, u32 c) {
  const int step = b & 31, segment = c >> 8 & 31, first = lane & segment;
  const int bound = first | (c & 31 & ~segment);
  if (mode == 0) return lane - step >= bound ? lane - step : -1;
  const int from = mode == 1 ? lane + step : mode == 2 ? lane ^ step : first | (step & ~segment);
  return from <= bound ? from : -1;
}
