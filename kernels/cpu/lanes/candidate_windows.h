// One individual's candidates on AVX-512, with a candidate in each 32-bit lane. Each has a window
// of 32 starts, with a bit for each that is still open. The lowest bit is the window's first start.
#pragma once
#include "../../common/profiles.h"
#include "../simd/word_vectors.h"
#include "network.h"

namespace rcpsp::TARGET {

class CandidateWindows {
 public:
  static constexpr int CELLS = 256;   // so that a rank and a cell's number take a byte each
  static constexpr int LONGEST = 16;  // so that the starts which an activity closes fit a word

  struct Winner {
    u32 start, duration, demand, address;
  };

  void clear() { count_ = 0; }
  DEVICE int count() const { return count_; }

  // Returns the candidate's cell. Its window ends at `ready` and is shut, so it must `move_on`.
  DEVICE int add(const Record& record, u64 address, u32 ready, u32 handicap, u32 rank) {
    const int cell = count_;
    count_ += 1;
    key_[cell] = handicap << TIME_SHIFT | rank << RANK_SHIFT;
    first_[cell] = ready - WINDOW;
    demand_[cell] = record.demand;
    overlapping_[cell] = ((1 << record.duration) - 1) << (LONGEST + 1 - record.duration);
    address_[cell] = u16(address);
    return cell;
  }

  // Replaces a window that is shut by the next, and tells whether that one has an open start.
  DEVICE bool move_on(long cell, const u32* spare) {
    const u32 first = first_[cell] + WINDOW;
    const int duration = bit_count(overlapping_[cell]);
    const Cells demand = Cells{} + demand_[cell];
    u64 full = 0;
    for (int slot = 0; slot < WINDOW + LONGEST; slot += WORD_LANES)
      full |= u64(lanes_lacking(load<Cells>(spare + first + slot), demand)) << slot;
    first_[cell] = first;
    open_[cell] = u32(runs_of(~full, duration));
    return open_[cell] != 0;
  }

  // The key of the candidate whose earliest start plus handicap is least. No window may be shut.
  // `scanned` is at least the count. If it is the same for all individuals, no loop mispredicts.
  DEVICE u32 least_key(long scanned) const {
    Cells best = ~Cells{};
    Cells cells = FIRST_CELLS;
    for (long c = 0; c < scanned; c += WORD_LANES, cells += WORD_LANES) {
      const Cells start = load<Cells>(first_ + c) + lowest_bits(load<Cells>(open_ + c));
      const Cells key = load<Cells>(key_ + c) + (start << TIME_SHIFT) + cells;
      best = Words(cells) < count_ ? lanewise_min(best, key) : best;
    }
    return least_word(best);
  }

  // Takes out the candidate that `least_key` has found. The last one moves into its cell.
  DEVICE Winner remove(u32 key) {
    const long cell = key % CELLS, last = count_ - 1;
    const u32 start = (key - key_[cell]) >> TIME_SHIFT;
    const Winner winner = {start, u32(bit_count(overlapping_[cell])), demand_[cell],
                           address_[cell]};
    count_ = int(last);
    key_[cell] = key_[last];
    first_[cell] = first_[last];
    open_[cell] = open_[last];
    demand_[cell] = demand_[last];
    overlapping_[cell] = overlapping_[last];
    address_[cell] = address_[last];
    return winner;
  }

  // Closes the starts that no longer fit, now that up to SLOTS slots from `start` on have less to
  // spare. Appends `tag` plus the cell of each window that this shuts to the list that has this
  // `end`, and returns its new end. The list must have room for a whole vector more.
  template <int SLOTS>
  DEVICE u32* close_starts(const u32* spare, u32 start, long scanned, u32 tag, u32* end) {
    Cells slots[SLOTS];
    for (int t = 0; t < SLOTS; ++t) slots[t] = Cells{} + spare[start + t];
    Cells cells = FIRST_CELLS;
    for (long c = 0; c < scanned; c += WORD_LANES, cells += WORD_LANES) {
      const Cells demand = load<Cells>(demand_ + c);
      const Cells overlapping = load<Cells>(overlapping_ + c);
      Cells closed = {};  // from the start LONGEST before `start` on
#pragma GCC unroll 16
      for (int t = 0; t < SLOTS; ++t)
        closed = with_bits(closed, lanes_lacking(slots[t], demand), overlapping << t);
      const Cells offset = start - LONGEST - load<Cells>(first_ + c);
      const Cells open = load<Cells>(open_ + c) & ~shifted(closed, offset);
      store(open_ + c, open);

      const __mmask16 in_use = _mm512_cmplt_epi32_mask(__m512i(cells), _mm512_set1_epi32(count_));
      const __mmask16 shut = _mm512_mask_testn_epi32_mask(in_use, __m512i(open), __m512i(open));
      store(end, _mm512_maskz_compress_epi32(shut, __m512i(cells + tag)));
      end += bit_count(shut);
    }
    return end;
  }

 private:
  using Cells = UnsignedWords;
  static constexpr Cells FIRST_CELLS = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  // A key is a time, then the rank that settles ties, then the cell.
  static constexpr int TIME_SHIFT = 16, RANK_SHIFT = 8;

  static DEVICE Cells with_bits(Cells sets, __mmask16 lanes, Cells bits) {
    return Cells(_mm512_mask_or_epi32(__m512i(sets), lanes, __m512i(sets), __m512i(bits)));
  }

  // Upwards by a positive count, and downwards by a negative one. A shift by 32 or more gives 0.
  static DEVICE Cells shifted(Cells bits, Cells count) {
    const Cells up = Cells(_mm512_maskz_sllv_epi32(-1, __m512i(bits), __m512i(count)));
    const Cells down = Cells(_mm512_maskz_srlv_epi32(-1, __m512i(bits), __m512i(-count)));
    return up | down;
  }

  static DEVICE Cells lowest_bits(Cells bits) {
    return WINDOW - 1 - Cells(_mm512_lzcnt_epi32(__m512i(bits & -bits)));
  }

  alignas(64) u32 key_[CELLS];  // with the handicap as its time, and without the cell
  u32 first_[CELLS];            // the window's first start
  u32 open_[CELLS];
  u32 demand_[CELLS];
  u32 overlapping_[CELLS];  // the starts from which the activity would run in the slot LONGEST
  u16 address_[CELLS];      // of the record
  int count_;
};

}  // namespace rcpsp::TARGET
