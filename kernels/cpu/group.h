// Some individuals that take their list passes together: in vector lanes where that pays, and
// else one by one.
#pragma once
#include "../common/decoder.h"
#include "lanes.h"

namespace rcpsp::TARGET {

template <class Profile>
class Group {
 public:
  using Time = typename Profile::Time;

  Group(const Tables& tables, Arena& arena)
      : decoder(tables, arena.take<u8>(Workspace<Profile>(tables, true).bytes)),
        n_(tables.n),
        stride_(round_up(tables.n + 1, 8)),
        lanes_(Lanes::suit(tables) ? new (arena.take<Lanes>(1)) Lanes(tables, arena) : nullptr),
        orders_(arena.take<u16>(size() * stride_)),
        finishes_(arena.take<Time>(size() * stride_)) {
    fill<u16>(orders_, size() * stride_, 0);
  }

  int size() const { return lanes_ ? LANES : 1; }
  u16* order(int member) const { return orders_ + member * stride_; }
  Time* finish(int member) const { return finishes_ + member * stride_; }

  // Runs a list pass for the members whose bit is set. The lists of those in `unchecked` may be
  // infeasible, and then get the makespan INVALID. Finish times are left out unless `timed`.
  void pass(u32 members, u32 unchecked, bool timed) {
    if (bit_count(members) < FEW) {
      for (; members; members &= members - 1) {
        const int i = lowest_bit(members);
        const bool feasible = !(unchecked >> i & 1) || decoder.is_feasible(order(i));
        makespan[i] = feasible ? decoder.list_pass(order(i), finish(i), direction[i]) : INVALID;
      }
      return;
    }
    // An idle lane repeats a busy one, and so does not widen the sweeps.
    for (int i = 0, busy = lowest_bit(members); i < LANES; ++i)
      if (!(members >> i & 1)) copy(order(busy), n_, order(i)), direction[i] = direction[busy];
    lanes_->pass(orders_, stride_, direction, makespan);
    if (timed) lanes_->copy_finishes(finishes_, stride_);
  }

  Decoder<Profile> decoder;
  int direction[LANES], makespan[LANES];

 private:
  static constexpr int FEW = LANES / 3;

  int n_, stride_;
  Lanes* lanes_;
  u16* orders_;
  Time* finishes_;
};

}  // namespace rcpsp::TARGET
