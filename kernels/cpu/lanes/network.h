// An instance's activities and links, in the form in which all lanes look theirs up together.
#pragma once
#include "rows.h"

namespace rcpsp::TARGET {

// An activity in one mode and direction. Activities are named by their numbers times LANES.
struct alignas(16) Record {
  u32 demand;
  u16 duration;
  u16 before[INLINE_LINKS];  // padded with n
  u16 bundle;                // the first with further predecessors, or 0
  u16 activity;
};

// The records of all lanes, with a row for each 16 bits.
struct RecordRows {
  Row demand[2], duration, before[INLINE_LINKS], bundle, activity;

  DEVICE void copy_needs(int half, Placing& placing) const {
    placing.duration.set_half(half, duration.half(half));
    for (int quarter = 0; quarter < 2; ++quarter) {
      const Slots low = widened(demand[0].half(half), quarter);
      const Slots high = widened(demand[1].half(half), quarter);
      store(placing.demand + half * HALF + quarter * SLOTS_PER_VECTOR, low | high << 16);
    }
  }
};

// Reads a record of 16 bytes for each lane, and gives each of its first ROWS numbers a row.
template <int ROWS>
DEVICE void read_records(const void* table, const Row& addresses, int width, void* found) {
  const u64* records = static_cast<const u64*>(table);
  const u16* own = pinned(addresses.lanes);
  u16* rows = pinned(static_cast<u16*>(found));
  in_order();
#pragma GCC unroll 2
  for (int first = 0; first < LANES; first += COLUMN_LANES) {
    if (first >= width) break;
    Column columns[SQUARE];
    read_columns([&](int i) { return records + own[first + i]; }, columns);
    for (int row = 0; row < ROWS; ++row) store(rows + row * LANES + first, columns[row]);
  }
  in_order();
}

class LaneNetwork {
 public:
  static constexpr int BUNDLED = 4;
  // A record's address is twice its index, since an address can be scaled by 8 but not by 16.
  static constexpr u16 ADDRESS_STEP = sizeof(Record) / sizeof(u64);

  struct Bundle {
    u16 before[BUNDLED];  // padded with n
    u16 next;
  };

  static int most_bundles(const Tables& tables) {
    return tables.first_link[2 * tables.n] / BUNDLED + 2 * tables.n + 1;
  }

  LaneNetwork(const Tables& tables, Arena& arena)
      : records_(arena.take<Record>(mode_index_count(tables) + tables.n + 1)),
        bundles_(arena.take<Bundle>(most_bundles(tables))),
        idle_(mode_index_count(tables) + tables.n) {
    const int n = tables.n;
    for (int i = 0; i < idle_; ++i) {
      const Activity& activity = tables.activities[i];
      const int direction = i / n % 2;
      Record& record = records_[i];
      record.demand = tables.byte_demand[i - direction * n];
      record.duration = u16(activity.duration);
      for (int p = 0; p < INLINE_LINKS; ++p) record.before[p] = u16(activity.before[p] * LANES);
      record.bundle = i < 2 * n ? bundle_links(tables, i) : records_[i - 2 * n].bundle;
      record.activity = u16(i % n * LANES);
    }
    records_[idle_] = {};
  }

  // That of a record which takes no time. The others are by slot, direction and activity.
  int idle_address() const { return idle_ * ADDRESS_STEP; }

  DEVICE const Record& record_at(u64 address) const { return records_[address / ADDRESS_STEP]; }
  DEVICE const Bundle* bundles() const { return bundles_; }

  // Reads the first ROWS rows of the records at these addresses.
  template <int ROWS>
  DEVICE void look_up(const Row& addresses, int width, RecordRows& found) const {
    read_records<ROWS>(records_, addresses, width, &found);
  }

 private:
  // Chains the predecessors that a record has no room for, and returns their first bundle.
  u16 bundle_links(const Tables& tables, int index) {
    u16 first = 0;
    for (int k = tables.first_link[index], end = tables.first_link[index + 1]; k < end;) {
      last_bundle_ += 1;
      Bundle& bundle = bundles_[last_bundle_];
      for (u16& other : bundle.before) {
        other = u16((k < end ? tables.links[k] : tables.n) * LANES);
        k += 1;
      }
      bundle.next = first;
      first = u16(last_bundle_);
    }
    return first;
  }

  Record* records_;
  Bundle* bundles_;
  int idle_, last_bundle_ = 0;
};

}  // namespace rcpsp::TARGET
