// The bookkeeping that ends a generation of any search.
#pragma once
#include "primitives.h"

namespace rcpsp::TARGET {

// Counts a generation that made `schedules` and reached `makespan`. If that is an improvement,
// the caller has stored its starts.
DEVICE SearchProgress close_generation(SearchState& search, i64 schedules, int makespan) {
  SearchProgress now = search.progress;
  const bool improved = makespan < now.makespan;
  now.generations += 1;
  now.schedules += schedules;
  now.makespan = least(now.makespan, makespan);
  now.stop = now.makespan <= search.lower_bound          ? BOUND
             : now.schedules >= search.schedule_limit    ? SCHEDULES
             : now.generations > search.generation_limit ? GENERATIONS
                                                         : RUNNING;
  sync();
  if (leader()) {
    search.progress = now;
    if (improved) {
      // A full history keeps every other entry: rare enough to leave to one lane.
      if (search.history_size == HISTORY_SIZE) {
        search.history_size /= 2;
        ROLLED
        for (int i = 1; i < HISTORY_SIZE / 2; ++i) search.history[i] = search.history[2 * i];
      }
      search.history[search.history_size] = now;
      search.history_size += 1;
    }
  }
  return now;
}

}  // namespace rcpsp::TARGET
