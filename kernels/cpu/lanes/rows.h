// What the passes with an individual in each vector lane have in common.
#pragma once
#include "../primitives.h"
#include "../simd/transpose.h"
#include "../simd/windows.h"
#include "../thread_kernels.h"

namespace rcpsp::TARGET {

constexpr int HALF = LANES / 2;  // the lanes in a vector of 16-bit values
// The lanes in use, a pass's `width`, are a multiple of this. It is small, since a small budget's
// generation has few children, and an idle lane costs as much as a busy one.
constexpr int LANE_GROUP = 2;
// A `Column` has all lanes on AVX-512, and half of them elsewhere.
constexpr int COLUMN_LANES = sizeof(Column) / sizeof(u16), COLUMNS = LANES / COLUMN_LANES;

// The rows or lanes that an array must have room for, since it is transposed in squares.
DEVICE int padded_rows(int count) { return round_up(count, SQUARE); }

// Whether demands fit a word, and times and offsets 16 bits. With times, the capacities must stay
// the same, and no link's wait may depend on a mode.
DEVICE bool fits_lanes(const Tables& tables) {
  // Each leaves an index times LANES, a time, a record's address or a bundle's number within them.
  constexpr int MOST_ACTIVITIES = 2000, LATEST = 65000, MOST_MODE_INDICES = 16000,
                MOST_LINKS = 200000;
  constexpr int LATEST_TIMED = LATEST / 2;  // A time plus a wait has a sign.
  const bool has_simple_times = tables.steps == 1 && !(tables.typed && tables.mode_slots) &&
                                greatest(tables.reach, tables.horizon) < LATEST_TIMED;
  return tables.bytewise && tables.n <= MOST_ACTIVITIES && tables.reach < LATEST &&
         (!tables.timed || has_simple_times) && tables.n * tables.mode_slots <= MOST_MODE_INDICES &&
         tables.first_link[2 * tables.n] <= MOST_LINKS;
}

// A bit for each of the lanes below `count`, which may be all 32.
DEVICE u32 first_lanes(int count) { return u32((u64(1) << count) - 1); }

// Calls `step` for the lanes below `width`. It is unrolled, so that a lane is a constant offset,
// and a pass with all lanes has a copy that need not ask where to stop.
template <class Step>
DEVICE void for_each_lane(int width, Step step) {
  const auto run_until = [&](long end) __attribute__((always_inline)) {
#pragma GCC unroll 32
    for (long i = 0; i < LANES; ++i) {
      if (i % LANE_GROUP == 0 && i >= end) break;
      step(i);
      in_order();
    }
  };
  if (width == LANES) return run_until(LANES);
  run_until(width);
}

// Calls `step` for each half of the lanes that has some below `width`.
template <class Step>
DEVICE void for_each_half(int width, Step step) {
  step(0);
  if (width > HALF) step(1);
  in_order();
}

// Calls `step` with the place of each bit that is set.
template <class Step>
DEVICE void for_each_bit(u64 bits, Step step) {
  for (; bits; bits &= bits - 1) step(u64(__builtin_ctzll(bits)));
}

// A 16-bit value for each lane, which is read and written one by one or as two vectors.
struct alignas(2 * LANES) Row {
  u16 lanes[LANES];

  DEVICE u16& operator[](long lane) { return lanes[lane]; }
  DEVICE u16 operator[](long lane) const { return lanes[lane]; }

  template <class V = Shorts>
  DEVICE V half(int h) const {
    return load<V>(lanes + h * HALF);
  }

  template <class V>
  DEVICE void set_half(int h, V values) {
    store(lanes + h * HALF, values);
  }

  DEVICE Column column(int c) const { return load<Column>(lanes + c * COLUMN_LANES); }
  DEVICE void set_column(int c, Column values) { store(lanes + c * COLUMN_LANES, values); }

  DEVICE void set_all(int value) {
    for (int h = 0; h < 2; ++h) set_half(h, Shorts{} + u16(value));
  }
};

// An entry of a table of rows, by its index times LANES. Indices are kept in that form, which an
// address can scale without an instruction of its own.
template <class T>
DEVICE T& at_offset(T* table, u64 offset) {
  static_assert(sizeof(T) % LANES == 0);
  return *(T*)((const u8*)table + offset * (sizeof(T) / LANES));
}

// Gives each of `width` lanes `count` values, a multiple of SQUARE, from arrays that lie `stride`
// apart. The lanes up to `padded_rows(width)` get theirs too.
DEVICE void rows_to_lanes(const u16* from, int stride, int width, int count, Row* rows) {
  const int lanes = padded_rows(width);
  if (lanes < LANES) return transpose(from, stride, rows->lanes, LANES, lanes, count);
  for (int first_row = 0; first_row < count; first_row += SQUARE)
    for (int first = 0; first < LANES; first += COLUMN_LANES) {
      Column columns[SQUARE];
      read_columns([&](int i) { return from + (first + i) * stride + first_row; }, columns);
      for (int i = 0; i < SQUARE; ++i) store(rows[first_row + i].lanes + first, columns[i]);
    }
}

// The way back.
template <class To>
DEVICE void lanes_to_rows(const Row* rows, int width, int count, To* to, int stride) {
  transpose(rows->lanes, LANES, to, stride, count, padded_rows(width));
}

// The activity that each lane is placing.
struct Placing {
  alignas(64) u32 demand[LANES];  // a byte per resource
  Row duration, start;
};

}  // namespace rcpsp::TARGET
