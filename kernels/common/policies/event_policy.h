// A policy on a plain project, with a scenario in each lane. It needs no profile: time only moves
// forwards, so it is enough to know what is spare now, and when the running activities finish.
//
//   repeat n times:
//     unless another activity finishes now, start all that are ready and fit, by rank
//     move on to the next finish, take back its resources, and release its successors
//
// The activity-based policy is the same, but each activity also waits for the start of the one
// before it in the list.
#pragma once
#include "ranked_project.h"

namespace rcpsp::TARGET {

// An event is a time over the rank that finishes then, so the least is the soonest. The high bit
// of ORIGIN makes every event a key that `find_least` takes.
constexpr int RANK_BITS = 16;
constexpr u64 RANK_MASK = (1 << RANK_BITS) - 1;
constexpr u64 ORIGIN = 1ull << 62;
constexpr u64 NO_EVENT = ORIGIN | u64(NO_MAKESPAN) << RANK_BITS;

DEVICE int time_of(u64 event) { return int(event >> RANK_BITS); }

// Some ranks of one part of a set.
struct Candidates {
  Set set;
  int part;

  DEVICE bool exist() const { return !is_empty(set); }
};

// How far each of a bundle's scenarios has come, but for the finishes that it awaits.
template <bool SMALL>
struct Situations {
  DEVICE Situations(const EventSpace& space, u8* memory)
      : counters(memory + space.counters),
        ready(memory + space.ready),
        spare(memory + space.spare) {}

  LaneValue<u64> now{ORIGIN};                                // an event of rank 0
  LaneValue<u64> soonest{NO_EVENT};                          // of those to come
  LaneTable<Set, SMALL ? SMALL_PLANES : ANY_ROWS> counters;  // [part][plane]: of waits
  LaneTable<Set, SMALL ? 1 : ANY_ROWS> ready;  // [part]: the ranks that wait for resources alone
  LaneTable<Amounts, SMALL ? 1 : ANY_ROWS> spare;  // [group]: as levels
};

template <bool SMALL>
class EventPolicy {
 public:
  DEVICE EventPolicy(const Tables& tables, const Workspace& workspace, u8* memory)
      : scenarios_(*global(tables.scenarios)),
        project_(tables, workspace, memory),
        memory_(memory),
        finishes_(memory + scenarios_.space.finishes, scenarios_.chains, scenarios_.bundle_size) {}

  // Tells whether the bundle's row is valid. `has_row` if it is that of the last call, and was.
  DEVICE bool run(const Evaluation& task, const Bundle& bundle, bool has_row) {
    if (!has_row && !project_.adopt(task, bundle)) return false;
    EventPolicy own = *this;  // The compiler knows that no store changes a copy's members.
    if (uniform(task.scheme == ORDERED))
      own.template simulate<true>(bundle);
    else
      own.template simulate<false>(bundle);
    return true;
  }

 private:
  using State = Situations<SMALL>;

  template <bool IN_ORDER>
  DEVICE void simulate(const Bundle bundle) {
    const int count = bundle.size();
    State state(scenarios_.space, memory_);
    begin<IN_ORDER>(state);
    ROLLED
    for (int finished = 0; finished < project_.size(); ++finished) {
      act_while_found(
          count, [&](int s) { return state.soonest[s] - state.now[s] > RANK_MASK; },
          [&](int s) { return startable(s, state); },
          [&](int s, const Candidates& found) { start_first<IN_ORDER>(bundle, s, found, state); });
      each_scenario(count, [&](int s) { finish_soonest(s, state); });
      finishes_.find_least(count, state.soonest);
    }
    each_scenario(count, [&](int s) { bundle.store_makespan(s, time_of(state.now[s])); });
  }

  template <bool IN_ORDER>
  DEVICE void begin(State& state) {
    const auto waits = [&](int rank) {
      return project_.predecessor_count(rank) + (IN_ORDER && rank > 0 ? 1 : 0);
    };
    const int planes = project_.planes();
    ROLLED
    for (int part = 0; part < project_.parts(); ++part) {
      const auto ranks_with_bit = [&](int bit) {
        return set_where(part, project_.size(),
                         [&](int rank) { return ((1 << planes) - waits(rank)) >> bit & 1; });
      };
      for (int plane = 0; plane < planes; ++plane)
        state.counters.set_all(part * planes + plane, ranks_with_bit(plane));
      state.ready.set_all(part, ranks_with_bit(planes));
    }
    ROLLED
    for (int group = 0; group < project_.groups(); ++group)
      state.spare.set_all(group, {global(scenarios_.capacities)[group]});
    finishes_.set_all(NO_EVENT);
  }

  // Those that are ready and fit, in the first part that has any.
  DEVICE Candidates startable(int s, State& state) {
    for (int part = 0;; ++part) {
      Set set = state.ready.at(part, s);
      for (int group = 0; group < project_.groups(); ++group)
        set &= project_.fitting(group, state.spare.at(group, s), part);
      if (part + 1 == project_.parts() || !is_empty(set)) return {set, part};
    }
  }

  template <bool IN_ORDER>
  DEVICE void start_first(const Bundle& bundle, int s, const Candidates& found, State& state) {
    const int part = SMALL ? 0 : found.part;
    const u32 rank = part * SET_BITS + first_in(found.set);
    const RankedActivity& activity = project_.activity(rank);
    const u64 duration = u32(bundle.duration(activity.column, s));
    const u64 finish = state.now[s] + (duration << RANK_BITS) + rank;
    if (bundle.wants_starts()) bundle.store_start(s, activity.index, time_of(state.now[s]));
    finishes_.at(activity.chain, s) = finish;
    state.soonest[s] = least(state.soonest[s], finish);
    state.ready.at(part, s) ^= set_of(rank);
    for (int group = 0; group < project_.groups(); ++group)
      state.spare.at(group, s).all -= project_.demand(rank, group);
    if (IN_ORDER) release(s, project_.part_of(rank + 1), set_of(rank + 1), state);
  }

  DEVICE void finish_soonest(int s, State& state) {
    const u32 rank = state.soonest[s] & RANK_MASK;
    state.now[s] = state.soonest[s] - rank;
    finishes_.at(project_.activity(rank).chain, s) = NO_EVENT;
    for (int group = 0; group < project_.groups(); ++group)
      state.spare.at(group, s).all += project_.demand(rank, group);
    for (int part = 0; part < project_.parts(); ++part) {
      const Set successors = project_.successors(rank, part);
      if (SMALL || !is_empty(successors)) release(s, part, successors, state);
    }
  }

  // Ends one wait of each of these ranks, by adding 1 to its counter, which the last one overflows.
  // A plane has one binary digit of all the counters.
  DEVICE void release(int s, int part, Set carry, State& state) {
    for (int plane = 0; plane < project_.planes(); ++plane) {
      Set& bits = state.counters.at(part * project_.planes() + plane, s);
      const Set before = bits;
      bits ^= carry;
      carry &= before;
    }
    state.ready.at(part, s) |= carry;
  }

  const Scenarios& scenarios_;
  RankedProject<SMALL> project_;
  u8* memory_;
  LaneKeys finishes_;  // [chain]: the event of its running activity, or NO_EVENT
};

}  // namespace rcpsp::TARGET
