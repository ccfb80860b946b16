// Each lane's candidates, in no order. A candidate keeps its cell until it is placed, so there are
// only as many rows of cells as some lane has had candidates at once.
#pragma once
#include "../lanes/rows.h"

namespace rcpsp::TARGET {

class CandidateCells {
 public:
  static constexpr short NEVER = 0x7FFF;

  // A lane that has no candidate chooses row 0, which has the record at `idle_address`.
  CandidateCells(int n, int idle_address, Arena& arena)
      : rows_(arena.take<Cells>(1 + round_up(n, ROW_GROUP))),
        row_bits_(n < 1 << SHARED_KEY_BITS ? SHARED_KEY_BITS : 0),
        row_mask_((1 << row_bits_) - 1) {
    rows_[0] = {};
    rows_[0].address.set_all(idle_address);
  }

  void clear(int width) {
    width_ = width;
    last_row_ = 0;
    first_free_.set_all(LANES);
    chosen_ = {};
    chosen_urgency_ = {};
    add_rows();
  }

  // `bound` is on the candidate's earliest start plus its handicap, and `address` of its record.
  DEVICE void add(long lane, u32 bound, u32 urgency, u64 address) {
    const u64 cell = first_free_[lane];
    if (__builtin_expect(cell > last_row_, 0)) add_rows();
    Cells& cells = at_offset(rows_, cell);
    first_free_[lane] = cells.next_free[lane];
    cells.bound[lane] = u16(bound);
    cells.key[lane] = u16(urgency << row_bits_ | (cell / LANES & row_mask_));
    cells.address[lane] = u16(address);
  }

  // Finds each lane's least bound, and tells whether any lane has a candidate.
  DEVICE bool find_soonest(Row& soonest) const {
    Times overall = Times{} + NEVER;
    soonest.set_all(NEVER);
    for_each_half(width_, [&](int h) {
      const Times found = reduce_rows(
          lanewise_min<Times>, [&](const Cells& cells) { return cells.bound.half<Times>(h); });
      soonest.set_half(h, found);
      overall = lanewise_min(overall, found);
    });
    return any_set(Bytes(overall < NEVER));
  }

  // Chooses each lane's most urgent candidate among those whose bound is within its limit.
  DEVICE void choose(const Row& limit) {
    for_each_half(width_, [&](int h) {
      const Times beyond = lanewise_min(limit.half<Times>(h), Times{} + (NEVER - 1)) + 1;
      const Times best = reduce_rows(lanewise_max<Times>, [&](const Cells& cells) {
        return cells.key.half<Times>(h) & (cells.bound.half<Times>(h) < beyond);
      });
      const Shorts key = Shorts(best);
      chosen_.set_half(h, (row_bits_ ? key & u16(row_mask_) : row_with_key(h, key)) * LANES);
      chosen_urgency_.set_half(h, best >> row_bits_);
    });
  }

  // 0 in a lane that has chosen none.
  DEVICE Times chosen_urgency(int half) const { return chosen_urgency_.half<Times>(half); }

  DEVICE void read_chosen(Row& addresses, Row& bounds) const {
    const Cells* rows = rows_;
    for_each_lane(width_, [&](long i) {
      const Cells& cells = at_offset(rows, chosen_[i]);
      addresses[i] = cells.address[i];
      bounds[i] = cells.bound[i];
    });
  }

  // Raises the bounds of the chosen. Where one `leaves`, that must be to NEVER, and frees its cell.
  DEVICE void update_chosen(const Row& bounds, const Row& leaves) {
    Cells* rows = rows_;
    for_each_lane(width_, [&](long i) {
      Cells& cells = at_offset(rows, chosen_[i]);
      cells.bound[i] = bounds[i];
      cells.next_free[i] = first_free_[i];
    });
    for_each_half(width_, [&](int h) {
      first_free_.set_half(h, leaves.half(h) != 0 ? chosen_.half(h) : first_free_.half(h));
    });
  }

 private:
  // A key has 15 bits, so an urgency and a row's number can share it if each has at most so many.
  static constexpr int SHARED_KEY_BITS = 7;
  // Rows are added and scanned so many at a time, so that a comparison need not wait for the last.
  static constexpr int ROW_GROUP = 4;

  // A cell for each lane. Rows are named by their numbers times LANES.
  struct Cells {
    Row bound;  // NEVER in a free cell
    Row key;    // the urgency, and below it the row's number if both fit
    Row address;
    Row next_free;  // of a free cell
  };

  void add_rows() {
    for (int i = 0; i < ROW_GROUP; ++i) {
      last_row_ += LANES;
      Cells& cells = at_offset(rows_, last_row_);
      cells.bound.set_all(NEVER);
      cells.key = {};
      cells.next_free.set_all(last_row_ + LANES);
    }
  }

  // Combines the values of all rows. Each row of a group has a running result of its own.
  template <class Combine, class Value>
  DEVICE Times reduce_rows(Combine combine, Value value_of) const {
    const Cells* group = rows_ + 1;
    const Cells* end = group + last_row_ / LANES;
    Times results[ROW_GROUP];
    for (int i = 0; i < ROW_GROUP; ++i) results[i] = value_of(group[i]);
    for (group += ROW_GROUP; group < end; group += ROW_GROUP)
      for (int i = 0; i < ROW_GROUP; ++i) results[i] = combine(results[i], value_of(group[i]));
    static_assert(ROW_GROUP == 4);
    return combine(combine(results[0], results[1]), combine(results[2], results[3]));
  }

  DEVICE Shorts row_with_key(int half, Shorts key) const {
    Shorts row = {}, found = {};
#pragma GCC unroll 4
    for (const Cells *cells = rows_ + 1, *end = cells + last_row_ / LANES; cells < end; ++cells) {
      row += 1;
      found |= row & Shorts(cells->key.half(half) == key);
    }
    return found & Shorts(key != 0);
  }

  Row first_free_, chosen_, chosen_urgency_;
  Cells* rows_;
  int row_bits_;  // in a key
  u64 row_mask_;
  u64 last_row_ = 0;
  int width_ = 0;
};

}  // namespace rcpsp::TARGET
