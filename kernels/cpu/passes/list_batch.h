// Some individuals that take their list passes together: in vector lanes where that pays, and
// else one by one.
#pragma once
#include "../../common/decoder.h"
#include "list_pass.h"

namespace rcpsp::TARGET {

// The lists, modes, finish times and makespans of some individuals.
template <class Profile>
class Schedules {
 public:
  using Time = typename Profile::Time;

  Schedules(const Tables& tables, Arena& arena)
      : stride_(padded_rows(tables.n + 1)),
        orders_(arena.take<u16>(LANES * stride_)),
        modes_(tables.mode_slots ? arena.take<u16>(LANES * stride_) : orders_),
        finishes_(arena.take<Time>(LANES * stride_)) {}

  int stride() const { return stride_; }
  u16* order(int member) const { return orders_ + member * stride_; }
  u16* modes(int member) const { return modes_ + member * stride_; }  // if there are any
  Time* finish(int member) const { return finishes_ + member * stride_; }

  int makespan[LANES];
  int direction[LANES] = {};

 private:
  int stride_;
  u16 *orders_, *modes_;
  Time* finishes_;
};

template <class Profile>
class ListBatch : public Schedules<Profile> {
 public:
  using Schedules<Profile>::order, Schedules<Profile>::finish, Schedules<Profile>::makespan;
  using Schedules<Profile>::modes, Schedules<Profile>::direction;

  ListBatch(const Tables& tables, Arena& arena)
      : Schedules<Profile>(tables, arena),
        decoder(tables, tables.workspace, arena.take<u8>(tables.workspace.bytes)),
        network(ListPass::suits(tables) ? arena.make<LaneNetwork>(tables, arena) : nullptr),
        profiles(LaneProfiles::suits(tables) ? arena.make<LaneProfiles>(tables, arena) : nullptr),
        lanes(network ? arena.make<ListPass>(tables, arena, *network, profiles) : nullptr),
        tables_(tables),
        n_(tables.n),
        has_modes_(tables.mode_slots) {}

  int size() const { return lanes ? LANES : 1; }

  // Runs a list pass for the members whose bit is set. A list that is infeasible gets the
  // makespan INVALID. Finish times are left out unless `with_finishes`, which a backward pass
  // needs.
  void pass(u32 members, bool with_finishes, const u32* upcoming = nullptr) {
    if (!lanes || bit_count(members) < lanes->fewest())
      return for_each_bit(members, [&](int i) { pass_alone(i); });
    // An idle lane among those that are read repeats a busy one, so that it has a valid list.
    const int width = lanes->width_for(32 - __builtin_clz(members));
    for (int i = 0, busy = lowest_bit(members); i < padded_rows(width); ++i)
      if (!(members >> i & 1)) {
        copy(order(busy), n_, order(i));
        direction[i] = direction[busy];
        if (has_modes_) copy(modes(busy), n_, modes(i));
      }
    if (has_modes_) lanes->take_modes(modes(0), this->stride(), width);
    lanes->pass(order(0), this->stride(), width, direction, end, makespan, upcoming);
    if (with_finishes || (Profile::TIMED && (tables_.maximal || tables_.deadline)))
      lanes->copy_finishes(finish(0), this->stride());
    if constexpr (Profile::TIMED) for_each_bit(members, [&](int i) { conclude_timed(i); });
  }

  Decoder<Profile> decoder;
  // Each is null if it does not suit the instance.
  const LaneNetwork* const network;
  LaneProfiles* const profiles;
  ListPass* const lanes;
  // Only with times:
  int end[LANES] = {};
  Repairs repairs[LANES];

 private:
  void pass_alone(int i) {
    if (has_modes_) copy(modes(i), n_, decoder.modes());
    makespan[i] =
        decoder.template list_pass<true>(order(i), finish(i), direction[i], end[i], repairs[i]);
  }

  // Lanes follow all minimal lags, and know of no maximal one. If a list fits those and breaks none
  // of these, it needs no repair, and its pass stands. Any other is decoded again.
  void conclude_timed(int i) {
    if (makespan[i] == INVALID) return pass_alone(i);
    if (tables_.maximal) {
      if (has_modes_) copy(modes(i), n_, decoder.modes());
      if (breach_of_links(tables_, direction[i], finish(i), decoder)) return pass_alone(i);
    }
    if (direction[i] == BACKWARD || tables_.deadline)
      makespan[i] = timed_makespan(tables_, direction[i], finish(i), 0);
  }

  const Tables& tables_;
  int n_;
  bool has_modes_;
};

}  // namespace rcpsp::TARGET
