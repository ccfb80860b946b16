// The resource profiles of all lanes for short durations on AVX-512, sliced into bit planes: a
// lane's 16 bits of a plane are one binary digit of its spare capacity in 16 time slots. Comparing
// and subtracting are then a ripple of three-input logic, for 512 slots at once.
#pragma once
#include "../../common/profiles.h"
#include "../lanes/network.h"

namespace rcpsp::TARGET {

class BitPlaneProfile {
 public:
  static bool suits(const Tables& tables) {
    // In time units. A scan crosses every stretch, so on a longer axis breakpoints are quicker.
    constexpr int LONGEST_AXIS = 5000;
    return fits_lanes(tables) && tables.most_capacity < 1 << MOST_BITS && tables.longest <= SLOTS &&
           tables.crude_bound < LONGEST_AXIS;
  }

  BitPlaneProfile(const Tables& tables, Arena& arena) {
    u32 digits = 0;
    for (int j = 0; j < mode_index_count(tables); ++j) digits |= tables.byte_demand[j];
    const int bits = digits & 0xF0F0F0F0 || tables.most_capacity > 255
                         ? specialise<MOST_DIGITS, 5, 6, 7, 8, 10, MOST_BITS>(tables.most_capacity)
                         : specialise<4, 4, 5, 6, 7, 8>(tables.most_capacity);
    stretch_ = 4 * bits;
    for (int p = 0; p < stretch_; ++p)
      empty_[p] = repeated(-(tables.capacity[p / bits] >> p % bits & 1));
    planes_ = arena.take<Plane>((tables.reach / SLOTS + 3) * stretch_);
  }

  void clear() {
    cleared_ = 0;
    used_ = 0;
    held_.first_stretch = 0;
    held_.end_stretch = 0;
  }

  // Must hear of starts that may lie beyond all finishes.
  DEVICE void make_room(const Row& starts) {
    const int latest = 0xFFFF - earliest(~starts.column(0));
    used_ = greatest(used_, latest / SLOTS + 1);
  }

  // Delays each start until its activity fits, and places it there.
  DEVICE void place(const RecordRows& needs, Row& starts) {
    // Anything fits the first stretch that is unused, so no scan goes further.
    for (; cleared_ <= used_; ++cleared_) copy(empty_, stretch_, planes_ + cleared_ * stretch_);
    (this->*place_)(needs, starts);
  }

 private:
  typedef u16 Plane __attribute__((vector_size(64)));
  typedef short SignedPlane __attribute__((vector_size(64)));
  static constexpr int SLOTS = 16, MOST_BITS = 13, MOST_DIGITS = 8;

  // Takes the first number of planes per resource that can hold `capacity`. Demands have at most
  // DIGITS binary digits.
  template <int DIGITS, int BITS, int... MORE>
  int specialise(int capacity) {
    if constexpr (sizeof...(MORE) > 0)
      if (capacity >= 1 << BITS) return specialise<DIGITS, MORE...>(capacity);
    place_ = &BitPlaneProfile::place_with<BITS, (BITS < DIGITS ? BITS : DIGITS)>;
    return BITS;
  }

  static DEVICE Plane repeated(u16 value) { return Plane{} + value; }

  static DEVICE int earliest(Plane times) {
    const Shorts low = Shorts(_mm512_maskz_extracti64x4_epi64(-1, __m512i(times), 0));
    const Shorts high = Shorts(_mm512_maskz_extracti64x4_epi64(-1, __m512i(times), 1));
    return least_lane(lanewise_min(low, high));
  }

  // The slots of a stretch from `base` that lie at or after `time`.
  static DEVICE Plane slots_from(Plane time, Plane base) {
    return Plane(
        _mm512_sllv_epi16(__m512i(~Plane{}), _mm512_subs_epu16(__m512i(time), __m512i(base))));
  }

  template <int TABLE>
  static DEVICE Plane logic(Plane a, Plane b, Plane c) {
    return Plane(_mm512_ternarylogic_epi32(__m512i(a), __m512i(b), __m512i(c), TABLE));
  }

  // The truth tables of `logic`'s three inputs.
  static constexpr int A = 0xF0, B = 0xCC, C = 0xAA;

  // The slots in which subtracting a demand from a resource's spare capacity borrows at the top.
  template <int BITS, int DIGITS>
  static DEVICE Plane lacking(const Plane* spare, const Plane* demand) {
    Plane borrow = demand[0] & ~spare[0];
#pragma GCC unroll 13
    for (int p = 1; p < BITS; ++p)
      borrow = p < DIGITS ? logic<(A & B) | ((A | B) & ~C)>(borrow, demand[p], spare[p])
                          : borrow & ~spare[p];
    return borrow;
  }

  template <int BITS, int DIGITS>
  static DEVICE void subtract(Plane* spare, const Plane* demand, Plane held) {
    Plane flips = demand[0] & held;
    Plane digit = spare[0] ^ flips;
    spare[0] = digit;
    Plane borrow = flips & digit;
#pragma GCC unroll 13
    for (int p = 1; p < BITS; ++p) {
      flips = p < DIGITS    ? logic<(A ^ B) & C>(borrow, demand[p], held)
              : p == DIGITS ? borrow & held
                            : borrow;
      digit = spare[p] ^ flips;
      spare[p] = digit;
      borrow = p < DIGITS ? logic<(A & B) | (~A & C)>(flips, digit, demand[p]) : flips & digit;
    }
  }

  // A multiplication sends the 17 possible runs of low bits to different entries of a table.
  static DEVICE Plane trailing_ones(Plane bits) {
    constexpr Plane LENGTHS = {0, 1, 5, 2, 10, 6, 0,  3, 0, 11, 13, 7, 0, 0, 15, 0,
                               4, 9, 0, 0, 12, 0, 14, 0, 8, 0,  0,  0, 0, 0, 16, 0};
    return Plane(
        _mm512_permutexvar_epi16(__m512i((bits & ~(bits + 1)) * 0x8CB >> 11), __m512i(LENGTHS)));
  }

  // Takes the activities in `held_` out of the spare capacity.
  template <int BITS, int DIGITS>
  DEVICE void occupy() {
    constexpr int PLANES = 4 * BITS;
    Plane demand[4][DIGITS];
#pragma GCC unroll 32
    for (int i = 0; i < 4 * DIGITS; ++i) demand[i / DIGITS][i % DIGITS] = held_.demand[i];
    const Plane start = held_.start, finish = held_.finish;
    Plane base = repeated(held_.first_stretch * SLOTS);
    Plane* spare = planes_ + held_.first_stretch * PLANES;
    const Plane* end = planes_ + held_.end_stretch * PLANES;
    for (; spare < end; spare += PLANES, base += SLOTS) {
      const Plane held = slots_from(start, base) & ~slots_from(finish, base);
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) subtract<BITS, DIGITS>(spare + k * BITS, demand[k], held);
    }
  }

  template <int BITS, int DIGITS>
  void place_with(const RecordRows& needs, Row& starts) {
    constexpr int PLANES = 4 * BITS;
    Plane start = starts.column(0);
    const int first = earliest(start) / SLOTS;
    // The step before is completed only now, while this one waits for its ready times.
    occupy<BITS, DIGITS>();

    Plane demand[4][DIGITS];
#pragma GCC unroll 32
    for (int i = 0; i < 4 * DIGITS; ++i) {
      const int k = i / DIGITS, digit = i % DIGITS, above = 15 - k % 2 * 8 - digit;
      demand[k][digit] = Plane(SignedPlane(needs.demand[k / 2].column(0) << above) >> 15);
      held_.demand[i] = demand[k][digit];
    }
    const Plane duration = needs.duration.column(0);
    Plane base = repeated(first * SLOTS), spread[4];
    for (int i = 0; i < 4; ++i) spread[i] = spread_step(duration, i);

    // A start that meets a full slot moves to the first that meets none within this stretch.
    int end = first;
    do {
      const Plane* spare = planes_ + end * PLANES;
      end += 1;
      Plane full = {};
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) full |= lacking<BITS, DIGITS>(spare + k * BITS, demand[k]);
      const Plane later = slots_from(start, base),
                  clash = full & later & ~slots_from(start + duration, base);
      for (int i = 0; i < 4; ++i)
        full |= Plane(_mm512_srlv_epi16(__m512i(full), __m512i(spread[i])));
      start = clash != 0 ? base + trailing_ones(full | ~later) : start;
      base += SLOTS;
    } while (_mm512_cmpgt_epu16_mask(__m512i(start + duration), __m512i(base)));
    starts.set_column(0, start);
    used_ = greatest(used_, end);

    held_.start = start;
    held_.finish = start + duration;
    held_.first_stretch = earliest(start) / SLOTS;
    held_.end_stretch = end;
  }

  // The activities that were placed last.
  struct Held {
    Plane demand[4 * MOST_DIGITS];  // [resource][digit], each as 16 equal bits
    Plane start, finish;
    int first_stretch, end_stretch;
  };

  Held held_ = {};
  Plane empty_[4 * MOST_BITS];
  void (BitPlaneProfile::*place_)(const RecordRows&, Row&);
  Plane* planes_;               // [stretch][resource][digit]
  int stretch_;                 // in planes
  int cleared_ = 0, used_ = 0;  // stretches
};

}  // namespace rcpsp::TARGET
