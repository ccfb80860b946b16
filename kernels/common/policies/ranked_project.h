// A plain project with its activities numbered by a row's priorities, which are their ranks. The
// most urgent of a set of activities is then its lowest bit. All of a row's scenarios share this.
#pragma once
#include "bundle.h"
#include "scenario_lanes.h"

namespace rcpsp::TARGET {

// The amounts of a group of resources. They add up as one number, since none over- or underflows.
union Amounts {
  u64 all;
  u16 of[GROUP_SIZE];
};

struct alignas(8) RankedActivity {
  i32 column;
  u16 chain;
  u16 index;  // in the project
};

// A set of ranks has SET_BITS of them in each of its parts. With SMALL there is one part, one group
// of resources, and SMALL_PLANES planes.
template <bool SMALL>
class RankedProject {
 public:
  DEVICE RankedProject(const Tables& tables, const Workspace& workspace, u8* memory)
      : tables_(tables),
        scenarios_(*global(tables.scenarios)),
        n_(tables.n),
        parts_(scenarios_.parts),
        groups_(scenarios_.groups),
        planes_(scenarios_.planes),
        first_top_{*global(scenarios_.top_levels)},
        keys_(reinterpret_cast<u64*>(memory)),
        order_(reinterpret_cast<u16*>(memory + workspace.order)),
        modes_(reinterpret_cast<u16*>(memory + workspace.modes)),
        rank_(reinterpret_cast<i32*>(memory + scenarios_.space.rank)),
        activities_(reinterpret_cast<RankedActivity*>(memory + scenarios_.space.activities)),
        demands_(reinterpret_cast<u64*>(memory + scenarios_.space.demands)),
        successors_(reinterpret_cast<Set*>(memory + scenarios_.space.successors)),
        fitting_(reinterpret_cast<Set*>(memory + scenarios_.space.fitting)) {}

  DEVICE int size() const { return n_; }
  DEVICE int parts() const { return SMALL ? 1 : parts_; }
  DEVICE int groups() const { return SMALL ? 1 : groups_; }
  DEVICE int planes() const { return SMALL ? SMALL_PLANES : planes_; }
  DEVICE int part_of(u32 rank) const { return SMALL ? 0 : rank / SET_BITS; }
  DEVICE const RankedActivity& activity(u32 rank) const { return activities_[rank]; }
  DEVICE u64 demand(u32 rank, int group) const { return demands_[rank * groups() + group]; }
  DEVICE Set successors(u32 rank, int part) const { return successors_[rank * parts() + part]; }

  DEVICE int predecessor_count(int rank) const {
    return global(tables_.activities)[order_[rank]].before_count;
  }

  // The activities for which these levels of a group's resources suffice.
  DEVICE Set fitting(int group, const Amounts& levels, int part) const {
    const Amounts top = SMALL ? first_top_ : Amounts{global(scenarios_.top_levels)[group]};
    const auto of = [&](int k) {
      return fitting_[least<u32>(levels.of[k], top.of[k]) * parts() + part];
    };
    Set set = of(0);
    for (int k = 1; k < GROUP_SIZE; ++k) set &= of(k);
    return set;
  }

  // Takes on the bundle's row, and tells whether that is valid. It borrows the start of the memory.
  DEVICE bool adopt(const Evaluation& task, const Bundle& bundle) {
    if (!uniform(load_policy(task, bundle, modes_, order_))) return false;
    const bool is_list = uniform(task.scheme == ORDERED);
    if (!is_list && !order_by_priority(row_of(task, bundle.row()))) return false;
    if (!find_ranks()) return false;
    const bool follows_precedences = find_successors();
    if (is_list && !follows_precedences) return false;
    describe_activities();
    find_fitting();
    return true;
  }

 private:
  DEVICE bool order_by_priority(const u32* genes) {
    if (!are_genes(genes, n_)) return false;
    rank_by_priority(tables_, PARALLEL, genes, keys_,
                     [&](int rank, int j) { order_[rank] = u16(j); });
    return true;
  }

  // Tells whether every activity has one, which a list with a repeat does not give.
  DEVICE bool find_ranks() {
    fill(rank_, n_, INVALID);
    sync();
    each_in_step(n_, [&](int rank) { raise(rank_ + order_[rank], rank); });
    bool is_missing = false;
    EACH (j, n_) is_missing |= rank_[j] == INVALID;
    return !any(is_missing);
  }

  // Tells whether all have later ranks than their predecessors.
  DEVICE bool find_successors() {
    bool is_early = false;
    fill(successors_, n_ * parts(), Set{});
    sync();
    EACH (rank, n_) {
      const int mirrored = n_ + order_[rank];
      const Activity own = global(tables_.activities)[mirrored];
      ROLLED
      for (int i = 0; i < own.before_count; ++i) {
        const int successor = rank_[predecessor(tables_, own, mirrored, i)];
        successors_[rank * parts() + part_of(successor)] |= set_of(successor);
        is_early |= successor < rank;
      }
    }
    return !any(is_early);
  }

  DEVICE void describe_activities() {
    EACH (rank, n_) {
      const int j = order_[rank];
      const int column = global(scenarios_.column)[mode_index(tables_, modes_, j)];
      activities_[rank] = {column, global(scenarios_.chain)[j], u16(j)};
      for (int group = 0; group < groups(); ++group)
        demands_[rank * groups() + group] = global(scenarios_.demands)[column * groups() + group];
    }
  }

  // Each activity enters the set of the level that it needs, and from there all higher ones.
  DEVICE void find_fitting() {
    const i32* first_level = global(scenarios_.first_level);
    const int resources = GROUP_SIZE * groups();
    const u16* amounts = reinterpret_cast<const u16*>(demands_);
    fill(fitting_, scenarios_.levels * parts(), Set{});
    sync();
    EACH (i, resources * parts()) {
      const int resource = i / parts(), part = i % parts();
      Set* sets = fitting_ + first_level[resource] * parts() + part;
      const int end = least(n_, (part + 1) * SET_BITS);
      ROLLED
      for (int rank = part * SET_BITS; rank < end; ++rank)
        sets[amounts[rank * resources + resource] * parts()] |= set_of(rank);
      const int levels = first_level[resource + 1] - first_level[resource];
      Set so_far = {};
      ROLLED
      for (int amount = 0; amount < levels; ++amount) {
        so_far |= sets[amount * parts()];
        sets[amount * parts()] = so_far;
      }
    }
    sync();
  }

  const Tables& tables_;
  const Scenarios& scenarios_;
  int n_, parts_, groups_, planes_;
  Amounts first_top_;  // the first group's top levels
  u64* keys_;
  u16 *order_, *modes_;
  i32* rank_;                   // [n]
  RankedActivity* activities_;  // [rank]
  u64* demands_;                // [rank][group]
  Set* successors_;             // [rank][part]
  Set* fitting_;                // [level][part]
};

}  // namespace rcpsp::TARGET
