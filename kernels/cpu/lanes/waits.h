// What lanes must know of a timed project, beside its `LaneNetwork`: how long each activity waits
// after each predecessor's finish, and the least time at which it may start.
#pragma once
#include "../../common/timed_links.h"
#include "network.h"

namespace rcpsp::TARGET {

// A wait may be negative. With this added, sums of times and waits compare as unsigned numbers.
constexpr u16 WAIT_BIAS = 0x8000;

// It has the address of its activity's `Record`.
struct alignas(16) WaitRecord {
  u16 wait[INLINE_LINKS];  // plus WAIT_BIAS
  u16 release;             // only forwards
  u16 deadline;            // only backwards, and else the greatest number
};

struct WaitRows {
  Row wait[INLINE_LINKS], release, deadline;
};

class LaneWaits {
 public:
  struct Bundle {
    short wait[LaneNetwork::BUNDLED];
  };

  // No wait depends on a mode, in a project that fits the lanes.
  LaneWaits(const Tables& tables, Arena& arena, const LaneNetwork& network)
      : tables_(tables),
        records_(arena.take<WaitRecord>(mode_index_count(tables) + tables.n)),
        bundles_(arena.take<Bundle>(LaneNetwork::most_bundles(tables))) {
    const int n = tables.n;
    int* waits = arena.take<int>(n + 1);
    waits[n] = 0;
    for (int i = 0; i < 2 * n; ++i) {
      const int direction = i / n, j = i % n;
      find_waits(direction, j, waits);
      const Record& linked = network.record_at(i * LaneNetwork::ADDRESS_STEP);
      for (int p = 0; p < INLINE_LINKS; ++p)
        records_[i].wait[p] = u16(waits[linked.before[p] / LANES] + WAIT_BIAS);
      for (int b = linked.bundle; b; b = network.bundles()[b].next)
        for (int p = 0; p < LaneNetwork::BUNDLED; ++p)
          bundles_[b].wait[p] = short(waits[network.bundles()[b].before[p] / LANES]);
      const int deadline = direction == BACKWARD && tables.deadline ? tables.deadline[j] : NONE;
      records_[i].release = u16(direction == FORWARD ? tables.release[j] : 0);
      records_[i].deadline = u16(least(deadline, NONE));
    }
    for (int i = 2 * n; i < mode_index_count(tables) + n; ++i) records_[i] = records_[i - 2 * n];
  }

  DEVICE const Bundle* bundles() const { return bundles_; }

  DEVICE void look_up(const Row& addresses, int width, WaitRows& found) const {
    read_records<sizeof(WaitRows) / sizeof(Row)>(records_, addresses, width, &found);
  }

  // For `wait_of`.
  Need need(int j) const { return need_of(j, tables_.activities[j]); }

 private:
  static constexpr int NONE = 0xFFFF;

  // Sets the entries of activity j's predecessors. Of several links from one, the longest counts.
  void find_waits(int direction, int j, int* waits) const {
    for_each_link(tables_, direction, j, [&](const Link link) { waits[link.other] = -WAIT_BIAS; });
    for_each_link(tables_, direction, j, [&](const Link link) {
      waits[link.other] = greatest(waits[link.other], wait_of(link, need(j).duration, *this));
    });
  }

  const Tables& tables_;
  WaitRecord* records_;
  Bundle* bundles_;
};

}  // namespace rcpsp::TARGET
