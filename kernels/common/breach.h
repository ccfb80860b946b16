// A pass's breach is the sum of the times by which it breaks links and misses deadlines. Sums stop
// at MOST_BREACH, so that those of all lanes still fit one number.
#pragma once

#include "timed_links.h"

namespace rcpsp::TARGET {

DEVICE void add_breach(int& sum, int excess) {
  sum = least(sum + greatest(excess, 0), MOST_BREACH);
}

template <class Decoder>
DEVICE int breach_of_links(const Tables& tables, int direction, const i32* finish,
                           const Decoder& decoder) {
  int sum = 0;
  EACH (j, tables.n) {
    const int duration = decoder.need(j).duration;
    const int start = finish[j] - duration;
    const LinkRange range = links_into(tables, direction, j, ALL_LAGS);
    ROLLED
    for (int i = 0; i < range.count; ++i) {
      const Link link = range.links[i];
      add_breach(sum, finish[link.other] + wait_of(link, duration, decoder) - start);
    }
  }
  sync();
  return least(team_sum(sum), MOST_BREACH);
}

// Of a forward pass.
DEVICE int lateness(const Tables& tables, const i32* finish) {
  if (!uniform(tables.deadline)) return 0;
  int sum = 0;
  EACH (j, tables.n) add_breach(sum, finish[j] - global(tables.deadline)[j]);
  return least(team_sum(sum), MOST_BREACH);
}

// The length of a pass, if it has no breach. Any other pass gets a makespan that lies beyond the
// longest schedule by its breach. A backward one keeps the deadlines, as its release times.
DEVICE int timed_makespan(const Tables& tables, int direction, const i32* finish, int link_breach) {
  const int length = timed_length(tables, direction, finish);
  if (!uniform(tables.repairs)) return length;
  int breach = link_breach;
  if (uniform(direction == FORWARD)) add_breach(breach, lateness(tables, finish));
  return breach ? greatest(length, tables.longest_schedule) + breach : length;
}

}  // namespace rcpsp::TARGET
