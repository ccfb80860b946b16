// The resource profiles of all lanes for short durations on AVX-512, sliced into bit planes: a
// lane's 16 bits of a plane are one binary digit of its spare capacity in 16 time slots. Comparing
// and subtracting are then a ripple of three-input logic, for 512 slots at once.
#pragma once
#include "../../common/profiles.h"
#include "../lanes/rows.h"

namespace rcpsp::TARGET {

class BitPlaneProfile {
 public:
  static bool suits(const Tables& tables) {
    return fits_lanes(tables) && tables.most_capacity < 1 << MOST_BITS && tables.longest <= SLOTS &&
           tables.crude_bound < 5000;
  }

  // There is room for a faulty list, which may repeat the longest activity n times.
  BitPlaneProfile(const Tables& tables, Arena& arena) {
    u32 digits = 0;
    for (int j = 0; j < variant_count(tables); ++j) digits |= tables.byte_demand[j];
    const int bits = digits & 0xF0F0F0F0 || tables.most_capacity > 255
                         ? specialise<8, 5, 6, 7, 8, 10, MOST_BITS>(tables.most_capacity)
                         : specialise<4, 4, 5, 6, 7, 8>(tables.most_capacity);
    stretch_ = 4 * bits;
    for (int p = 0; p < stretch_; ++p)
      empty_[p] = repeated(-(tables.capacity[p / bits] >> p % bits & 1));
    planes_ = arena.take<Plane>((tables.n * tables.longest / SLOTS + 3) * stretch_);
  }

  void clear() { cleared_ = used_ = 0; }

  // Delays each start until its activity fits, and places it there.
  DEVICE void place(Placing& placing) {
    // Anything fits the first stretch that is unused, so no scan goes further.
    for (; cleared_ <= used_; ++cleared_) copy(empty_, stretch_, planes_ + cleared_ * stretch_);
    (this->*place_)(placing);
  }

 private:
  typedef u16 Plane __attribute__((vector_size(64)));
  typedef short SignedPlane __attribute__((vector_size(64)));
  static constexpr int SLOTS = 16, MOST_BITS = 13;

  // Takes the first number of planes per resource that can hold `capacity`. Demands have at most
  // DIGITS binary digits.
  template <int DIGITS, int... BITS>
  int specialise(int capacity) {
    int bits = 0;
    (void)((place_ = &BitPlaneProfile::place_with<BITS, (BITS < DIGITS ? BITS : DIGITS)>,
            bits = BITS, capacity < 1 << BITS) ||
           ...);
    return bits;
  }

  static DEVICE Plane repeated(u16 value) { return Plane{} + value; }

  // The demands on resources 2p and 2p + 1, as the two bytes of each lane.
  static DEVICE Plane pair_of_demands(const Placing& placing, int p) {
    constexpr Plane EVEN = {0,  2,  4,  6,  8,  10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30,
                            32, 34, 36, 38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62};
    return Plane(_mm512_permutex2var_epi16(load<__m512i>(placing.demand), __m512i(EVEN + u16(p)),
                                           load<__m512i>(placing.demand + HALF)));
  }

  static DEVICE int first_start(const Placing& placing) {
    return least_lane(lanewise_min(placing.start.half(0), placing.start.half(1)));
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
    Plane flips = demand[0] & held, digit = spare[0] ^= flips, borrow = flips & digit;
#pragma GCC unroll 13
    for (int p = 1; p < BITS; ++p) {
      flips = p < DIGITS    ? logic<(A ^ B) & C>(borrow, demand[p], held)
              : p == DIGITS ? borrow & held
                            : borrow;
      digit = spare[p] ^= flips;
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

  template <int BITS, int DIGITS>
  void place_with(Placing& placing) {
    constexpr int PLANES = 4 * BITS;
    const Plane pairs[2] = {pair_of_demands(placing, 0), pair_of_demands(placing, 1)};
    Plane demand[4][DIGITS];
#pragma GCC unroll 32
    for (int i = 0; i < 4 * DIGITS; ++i) {
      const int k = i / DIGITS, digit = i % DIGITS, above = 15 - k % 2 * 8 - digit;
      demand[k][digit] = Plane(SignedPlane(pairs[k / 2] << above) >> 15);
    }
    const Plane duration = load<Plane>(&placing.duration);
    const int first = first_start(placing) / SLOTS;
    Plane start = load<Plane>(&placing.start), base = repeated(first * SLOTS), spread[4];
    for (int i = 0; i < 4; ++i) spread[i] = spread_step(duration, i);

    // A start that meets a full slot moves to the first that meets none within this stretch.
    int end = first;
    do {
      const Plane* spare = planes_ + end++ * PLANES;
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
    store(&placing.start, start);
    used_ = greatest(used_, end);

    const int begin = first_start(placing) / SLOTS;
    base = repeated(begin * SLOTS);
    for (Plane *spare = planes_ + begin * PLANES, *last = planes_ + end * PLANES; spare < last;
         spare += PLANES, base += SLOTS) {
      const Plane held = slots_from(start, base) & ~slots_from(start + duration, base);
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) subtract<BITS, DIGITS>(spare + k * BITS, demand[k], held);
    }
  }

  Plane empty_[4 * MOST_BITS];
  void (BitPlaneProfile::*place_)(Placing&);
  Plane* planes_;               // [stretch][resource][digit]
  int stretch_;                 // in planes
  int cleared_ = 0, used_ = 0;  // stretches
};

}  // namespace rcpsp::TARGET
