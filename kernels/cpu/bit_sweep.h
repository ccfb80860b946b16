// The resource profiles of all lanes for short durations on AVX-512, sliced into bit planes: a
// lane's 16 bits of a plane are one binary digit of its spare capacity in 16 time slots. Comparing
// and subtracting are then a ripple of three-input logic, for 512 slots at once.
#pragma once
#include "byte_sweep.h"

namespace rcpsp::TARGET {

class BitSweep {
 public:
  static bool suits(const Tables& tables) {
    return tables.most_capacity < 1 << MOST_BITS && tables.longest <= SLOTS &&
           tables.crude_bound < 5000;
  }

  // There is room for a faulty list, which may repeat the longest activity n times.
  BitSweep(const Tables& tables, Arena& arena) {
    const int bits = specialise<4, 5, 6, 7, 8, 10, MOST_BITS>(tables.most_capacity);
    for (int p = 0; p < 4 * bits; ++p)
      empty_[p] = repeated(-(tables.capacity[p / bits] >> p % bits & 1));
    planes_ = arena.take<Plane>((tables.n * tables.longest / SLOTS + 3) * 4 * bits);
  }

  void clear() { cleared_ = 0; }

  // Delays each start until its activity fits, and places it there.
  DEVICE void place(Step& step) { (this->*place_)(step); }

 private:
  typedef u16 Plane __attribute__((vector_size(64)));
  typedef short SignedPlane __attribute__((vector_size(64)));
  static constexpr int SLOTS = 16, MOST_BITS = 13;

  // Takes the first number of planes per resource that can hold `capacity`.
  template <int... BITS>
  int specialise(int capacity) {
    int bits = 0;
    (void)((place_ = &BitSweep::place_with<BITS>, bits = BITS, capacity < 1 << BITS) || ...);
    return bits;
  }

  static DEVICE Plane repeated(u16 value) { return Plane{} + value; }

  static DEVICE Plane whole(const Shorts (&halves)[2]) {
    return Plane(_mm512_maskz_inserti64x4(-1, _mm512_castsi256_si512(__m256i(halves[0])),
                                          __m256i(halves[1]), 1));
  }

  // The slots of a stretch from `base` that lie at or after `time`.
  static DEVICE Plane slots_from(Plane time, Plane base) {
    return Plane(
        _mm512_sllv_epi16(__m512i(~Plane{}), _mm512_subs_epu16(__m512i(time), __m512i(base))));
  }

  // The borrow out of `spare - demand - borrow`.
  static DEVICE Plane next_borrow(Plane borrow, Plane demand, Plane spare) {
    return Plane(_mm512_ternarylogic_epi32(__m512i(borrow), __m512i(demand), __m512i(spare), 0xD4));
  }

  // A multiplication sends the 17 possible runs of low bits to different entries of a table.
  static DEVICE Plane trailing_ones(Plane bits) {
    constexpr Plane LENGTHS = {0, 1, 5, 2, 10, 6, 0,  3, 0, 11, 13, 7, 0, 0, 15, 0,
                               4, 9, 0, 0, 12, 0, 14, 0, 8, 0,  0,  0, 0, 0, 16, 0};
    return Plane(
        _mm512_permutexvar_epi16(__m512i((bits & ~(bits + 1)) * 0x8CB >> 11), __m512i(LENGTHS)));
  }

  template <int BITS>
  void place_with(Step& step) {
    constexpr int PLANES = 4 * BITS;
    Plane demand[PLANES];
#pragma GCC unroll 52
    for (int p = 0; p < PLANES; ++p) {
      const int k = p / BITS, digit = p % BITS, above = 15 - k % 2 * 8 - digit % 8;
      demand[p] =
          digit < 8 ? Plane(SignedPlane(whole(step.demand[k / 2]) << above) >> 15) : Plane{};
    }
    const Plane duration = whole(step.duration);
    const int first = least_lane(lanewise_min(step.start[0], step.start[1])) / SLOTS;
    Plane start = whole(step.start), base = repeated(first * SLOTS), spread[4];
    for (int i = 0; i < 4; ++i) spread[i] = (duration + repeated((1 << i) - 1)) >> (i + 1);

    // A start that meets a full slot moves to the first that meets none within this stretch.
    int end = first;
    do {
      for (; cleared_ <= end; ++cleared_) copy(empty_, PLANES, planes_ + cleared_ * PLANES);
      const Plane* spare = planes_ + end++ * PLANES;
      Plane full = {};
#pragma GCC unroll 4
      for (int k = 0; k < PLANES; k += BITS) {
        Plane borrow = demand[k] & ~spare[k];
#pragma GCC unroll 13
        for (int p = k + 1; p < k + BITS; ++p) borrow = next_borrow(borrow, demand[p], spare[p]);
        full |= borrow;
      }
      const Plane later = slots_from(start, base),
                  clash = full & later & ~slots_from(start + duration, base);
      for (int i = 0; i < 4; ++i)
        full |= Plane(_mm512_srlv_epi16(__m512i(full), __m512i(spread[i])));
      start = clash != 0 ? base + trailing_ones(full | ~later) : start;
      base += SLOTS;
    } while (_mm512_cmpgt_epu16_mask(__m512i(start + duration), __m512i(base)));
    store(step.start, start);

    const int begin = least_lane(lanewise_min(step.start[0], step.start[1])) / SLOTS;
    base = repeated(begin * SLOTS);
    for (Plane *spare = planes_ + begin * PLANES, *last = planes_ + end * PLANES; spare < last;
         spare += PLANES, base += SLOTS) {
      const Plane held = slots_from(start, base) & ~slots_from(start + duration, base);
#pragma GCC unroll 4
      for (int k = 0; k < PLANES; k += BITS) {
        Plane borrow = {};
#pragma GCC unroll 13
        for (int p = k; p < k + BITS; ++p) {
          const Plane old = spare[p];
          spare[p] = old ^ (held & (demand[p] ^ borrow));
          borrow = p == k ? demand[p] & ~old : next_borrow(borrow, demand[p], old);
        }
      }
    }
  }

  Plane empty_[4 * MOST_BITS];
  void (BitSweep::*place_)(Step&);
  Plane* planes_;  // [stretch][resource][digit]
  int cleared_ = 0;
};

}  // namespace rcpsp::TARGET
