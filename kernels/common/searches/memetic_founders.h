// How the memetic search makes its first members.
#pragma once
#include "memetic_breed.h"

namespace rcpsp::TARGET::memetic {

// Moves each activity up to the first one in the list to which its links lead, directly or not.
// Those that move to one place go by their `structures`. The activities of a cycle then follow each
// other, and their repairs redo little else.
DEVICE void gather_cycles(const Tables& tables, const i32* structures, u16* list, i32* urgency,
                          u64* keys) {
  const int n = u16(tables.n);  // The sorts need to know that it is not negative.
  sync();
  EACH (g, n) urgency[list[g]] = n - g;
  // Going down the list and up again, urgency passes along chains of either kind of link at once.
  for (bool has_risen = true; has_risen;) {
    has_risen = false;
    ROLLED
    for (int step = 0; step < 2 * n; ++step) {
      sync();
      const int position = least(step, 2 * n - 1 - step);
      const int j = list[position];
      const int own = urgency[j];
      const LinkRange range = links_into(tables, BACKWARD, j, ALL_LAGS);
      int most = own;
      EACH (i, range.count) most = greatest(most, urgency[range.links[i].other]);
      most = team_max(most);
      has_risen |= uniform(most > own);
      sync();
      urgency[j] = most;
    }
  }
  sync();
  // Each of the two sorts reverses the ties of the list before it. As two calls, they would need
  // more registers than a thread has.
  ROLLED
  for (int round = 0; round < 2; ++round) {
    const i32* criterion = round == 0 ? structures : urgency;
    sort_by_finish(tables, list, criterion, n, keys, list);
  }
}

// Lists a founder's activities by falling urgency: a random multiple of the tail, plus the weight.
// The list is the decoder's `order`.
//
// Looking ahead then makes that list follow the links. It makes no repairs, so where those are
// needed, an activity is instead as urgent as any that follows it.
template <class Decoder>
DEVICE void make_founder(const MemeticState& m, int index, Child& child, Decoder& decoder) {
  const Tables& tables = *global(m.search.tables);
  const int n = tables.n;
  u16* list = decoder.order();
  auto* urgency = decoder.finish();
  u64* keys = decoder.keys();
  const bool is_given = m.initial && index == 0 && m.search.progress.generations == 0;
  const bool repairs = is_timed(tables) && uniform(tables.repairs);
  child.direction = direction_of(tables, index);
  child.handicap_rate = is_given || repairs ? NO_LOOK_AHEAD : 0;
  child.ceiling = NO_MAKESPAN;
  if (has_modes(tables)) choose_founders_modes(m, index, child, reinterpret_cast<i32*>(keys));
  if (is_given) return copy(m.initial, n, list);
  const Random random(m.search, index);
  const u16* tails = m.tails + child.direction * n;
  EACH (i, (n + 3) / 4) {
    const Draws draws = random.draw(URGENCY, i);
    const auto assign = [&](int j, u32 draw) {
      if (j >= n) return;
      list[j] = repairs ? m.backward_order[j] : u16(j);
      urgency[j] = typename Decoder::Time(tails[j] + below(draw, tails[j]) + m.weights[j]);
    };
    assign(4 * i, draws.a);
    assign(4 * i + 1, draws.b);
    assign(4 * i + 2, draws.c);
    assign(4 * i + 3, draws.d);
  }
  sync();
  if (!repairs) return sort_by_finish(tables, list, urgency, MOST_URGENT, keys, list);
  decoder.turn(list, urgency, BACKWARD, MOST_URGENT, list);
  if constexpr (Decoder::TIMED) {
    const bool gathers = tables.maximal && (index + 1) % m.ungathered_period != 0;
    if (uniform(gathers)) gather_cycles(tables, global(m.structures), list, urgency, keys);
  }
}

}  // namespace rcpsp::TARGET::memetic
