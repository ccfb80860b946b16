// A policy on any project: the common decoder, on one scenario's durations.
#pragma once
#include "bundle.h"

namespace rcpsp::TARGET {

class ProfilePolicy {
 public:
  DEVICE ProfilePolicy(const Tables& tables, const Workspace& workspace, u8* memory)
      : tables_(tables), workspace_(workspace), memory_(memory) {}

  // The bundle has one scenario. Tells whether its row is valid.
  DEVICE bool run(const Evaluation& task, const Bundle& bundle, bool) {
    const Durations durations = {bundle, global(global(tables_.scenarios)->column)};
    Decoder<TimedProfile, Durations> decoder(tables_, workspace_, memory_, durations);
    u16* order = decoder.order();
    i32* finish = decoder.finish();
    if (!uniform(load_policy(task, bundle, decoder.modes(), order))) return false;

    const u32* genes = row_of(task, bundle.row());
    const int makespan = uniform(task.scheme == ORDERED)
                             ? decoder.ordered_pass(order, finish)
                             : decoder.priority_pass(PARALLEL, 0, genes, order, finish);
    if (makespan == INVALID) return false;
    const int weight = global(tables_.scenarios)->lateness_weight;
    const int penalty = uniform(weight) ? weight * lateness(tables_, finish) : 0;
    if (leader()) bundle.store_makespan(0, makespan + penalty);
    if (bundle.wants_starts())
      EACH (j, tables_.n) bundle.store_start(0, j, finish[j] - decoder.need(j).duration);
    return true;
  }

 private:
  struct Durations {
    const Bundle& bundle;
    const i32* column;

    DEVICE int of(const Need& planned) const { return bundle.duration(column[planned.index], 0); }
  };

  const Tables& tables_;
  Workspace workspace_;
  u8* memory_;
};

}  // namespace rcpsp::TARGET
