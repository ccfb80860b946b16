// A `parameterized` or `parallel` pass that stays in registers. In those passes nothing starts
// before t, and with short durations nothing ends 32 or more after it. So each lane holds the load
// of one time slot from t on, and one candidate with a bit for each start that may still fit.
//
// It makes the choices of `Decoder::candidate_pass`, and like that it tests a candidate only when
// it is about to win. In every set of slots or starts, the highest bit is t.
#pragma once
#include "../common/decoder.h"

namespace rcpsp::cuda {

class WindowPass {
 public:
  // In place of a makespan: the candidates outnumbered the lanes.
  static constexpr int TOO_WIDE = -2;

  // The instance must have a `WordProfile`.
  static DEVICE bool suits(const Tables& tables, int scheme, float delay_scale) {
    // In a wider network, with more total duration per unit of critical path, most passes fail.
    constexpr int WIDEST = 16;
    return stays_in_window(tables, scheme, delay_scale) && !tables.dense &&
           tables.n < 1 << INDEX_BITS && tables.horizon <= WIDEST * tables.critical_path;
  }

  // Takes the entries that `Decoder::rank_activities` has made, and leaves them as they are.
  template <class Decoder>
  static DEVICE int run(const Tables& tables, Decoder& decoder) {
    WindowPass pass(tables, reinterpret_cast<Node*>(decoder.keys()));
    const auto* entry = decoder.entries();
    pass.make_nodes(entry, decoder.modes());
    const Activity* activities = global(tables.activities);
    if (!pass.admit_sources()) return TOO_WIDE;
    ROLLED
    for (int g = 0, n = tables.n; g < n; ++g) {
      const Winner winner = pass.choose(entry[g].delay);
      const Successors successors(activities[u32(n + winner.activity)]);
      const int end = pass.place(winner);
      decoder.order()[g] = u16(winner.activity);
      decoder.finish()[winner.activity] = end;
      if (!pass.release(successors, end)) return TOO_WIDE;
    }
    sync();
    return pass.time_ + WINDOW - 1 - lowest_bit(pass.finishes_);
  }

 private:
  // From the highest bits down, a key is a rank, its activity and a lane. The least key wins.
  static constexpr int LANE_BITS = 5, INDEX_BITS = 11;
  static constexpr u32 NO_KEY = ~0u, NOW = 0x80000000u;

  // An activity, in the room of the profile.
  struct alignas(16) Node {
    u32 waiting;  // the latest finish of its predecessors, over the number that are not placed yet
    u32 key, demand, run;
  };

  struct Winner {
    int activity, start;  // the start is counted from t
    u32 demand, run;
  };

  // Those of an activity are its predecessors in the other direction, and come in one load.
  struct Successors {
    uint2 words;
    int count;

    DEVICE explicit Successors(const Activity& mirrored)
        : words(*reinterpret_cast<const uint2*>(mirrored.before)), count(words.y >> 16) {}

    // A selector has a hexadecimal digit for each byte that it picks.
    DEVICE int at(int i) const {
      constexpr int FIRST_TWO_BYTES = 0x10, TWO_BYTES_ON = 0x22;
      return u16(__byte_perm(words.x, words.y, FIRST_TWO_BYTES + i * TWO_BYTES_ON));
    }
  };

  DEVICE WindowPass(const Tables& tables, Node* nodes)
      : tables_(tables),
        nodes_(nodes),
        bias_(global(tables.bias)[0]),
        guards_(global(tables.guards)[0]),
        to_own_slot_(shift_factor(WINDOW - 1 - lane())),
        load_(bias_) {}

  static DEVICE u32 from_slot(u32 first) { return __funnelshift_rc(~0u, 0u, first); }

  template <class Entry>
  DEVICE void make_nodes(const Entry* entry, const u16* modes) {
    const Activity* activities = global(tables_.activities);
    sync();
    EACH (j, tables_.n) {
      const int own = mode_index(tables_, modes, j);
      const Need need = need_of(own, activities[own]);
      const u32 key = (u32(entry[j].rank) << INDEX_BITS | j) << LANE_BITS;
      nodes_[j] = {entry[j].pending, key, need.demand, need.run};
    }
    sync();
  }

  DEVICE void take(const Node& node, u32 starts) {
    key_ = node.key + lane();
    demand_ = node.demand;
    run_ = node.run;
    starts_ = starts;
  }

  // Gives a lane to each activity without predecessors, and tells whether there were enough.
  DEVICE bool admit_sources() {
    int count = 0;
    ROLLED
    for (int first = 0; first < tables_.n; first += TEAM) {
      const int j = first + lane();
      ROLLED
      for (u32 sources = ballot(j < tables_.n && !nodes_[j].waiting); sources;
           sources &= sources - 1) {
        if (lane() == count) take(nodes_[first + lowest_bit(sources)], ~0u);
        ++count;
      }
    }
    sync();
    return count <= TEAM;
  }

  // The starts at which an activity fits. Each lane answers for the start in its own slot.
  DEVICE u32 starts_that_fit(u32 demand, u32 run) const {
    const u32 full = ballot((load_ + demand) & guards_);
    return ballot(!(full * to_own_slot_ & run));
  }

  // The first candidate by rank that can start within the delay. Time moves on while there is none.
  DEVICE Winner choose(u32 delay) {
    const u32 in_time = ~from_slot(delay + 1);
    const auto first_in_time = [&] { return team_min(starts_ & in_time ? key_ : NO_KEY); };
    while (true) {
      u32 best = first_in_time();
      for (; best == NO_KEY; best = first_in_time()) move_on(delay);
      const u32 demand = from_lane(demand_, best), run = from_lane(run_, best);
      const u32 fits = from_lane(starts_, best) & starts_that_fit(demand, run);
      const bool wins = uniform(fits & in_time);
      if (key_ == best) starts_ = wins ? 0 : fits;
      if (wins)
        return {int(best >> LANE_BITS) % (1 << INDEX_BITS), leading_zeros(fits), demand, run};
    }
  }

  // Takes t to the first finish from which some candidate may start within the delay.
  DEVICE void move_on(u32 delay) {
    const u32 soonest = team_min(u32(leading_zeros(starts_)));  // all ones in an idle lane
    const int passed = leading_zeros(finishes_ & from_slot(soonest - delay));
    const u32 later_load = __shfl_up_sync(ALL_LANES, load_, passed);
    load_ = lane() < passed ? bias_ : later_load;
    if (starts_) starts_ = __funnelshift_l(~0u, starts_, passed);
    finishes_ <<= passed;
    time_ += passed;
  }

  // Each lane drops the starts that would cover this slot, if its candidate has no room there. One
  // slot costs all lanes a few instructions, and spares a tight instance many whole tests.
  DEVICE void rule_out(int slot) {
    const int owner = WINDOW - 1 - slot;
    if ((from_lane(load_, owner) + demand_) & guards_) starts_ &= ~(__brev(run_) << owner);
  }

  // Returns the finish.
  DEVICE int place(const Winner& winner) {
    if (winner.run >> winner.start >> lane() & 1) load_ += winner.demand;
    rule_out(winner.start);
    const int end = winner.start + bit_count(winner.run);
    finishes_ |= NOW >> end;
    return time_ + end;
  }

  // Idle lanes tell the successors of a finish, and each keeps one that waited for nothing else.
  // Returns false if too few are idle.
  DEVICE bool release(const Successors& successors, int end) {
    const u32 idle = ballot(!starts_);
    const int own = bit_count(idle & ((1u << lane()) - 1));
    if (!starts_ && own < successors.count) tell(nodes_[successors.at(own)], end);
    sync();
    return uniform(bit_count(idle) >= successors.count);
  }

  DEVICE void tell(Node& successor, u32 end) {
    const Node node = successor;
    const u32 waiting = greatest(node.waiting, end << 16 | u16(node.waiting)) - 1;
    successor.waiting = waiting;
    take(node, u16(waiting) ? 0 : from_slot(greatest(int(waiting >> 16) - time_, 0)));
  }

  const Tables& tables_;
  Node* nodes_;
  u32 bias_, guards_;
  u32 to_own_slot_;  // shifts the lane's slot to the highest bit
  int time_ = 0;
  u32 finishes_ = NOW;
  u32 load_;  // with the bias, in the slot that is WINDOW - 1 - lane after t

  // The lane's candidate. An idle lane has no starts.
  u32 starts_ = 0, key_ = 0, demand_ = 0, run_ = 0;
};

}  // namespace rcpsp::cuda
