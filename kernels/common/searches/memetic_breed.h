// How the memetic search makes a child. Its tuning numbers are in
// gpu_rcpsp/search/memetic/tuning.py, and come here with the state.
#pragma once
#include "../timed_links.h"
#include "memetic_modes.h"

namespace rcpsp::TARGET::memetic {

DEVICE bool is_founding(const MemeticState& m) {
  return m.search.progress.generations < m.founding;
}

// Where one direction of a record or a child begins in an array of [..][direction][n].
DEVICE i64 offset(const MemeticState& m, int index, int direction) {
  return (2 * i64(index) + direction) * m.search.tables->n;
}

// The list of a child's coming pass.
DEVICE u16* order_of(const MemeticState& m, const Child& child) {
  return global(m.orders) + offset(m, child.record, child.direction);
}

// In a timed project, a child's first pass is a forward one.
DEVICE int direction_of(const Tables& tables, u32 coin) {
  return is_timed(tables) ? FORWARD : int(coin & 1);
}

// The father's list up to `begin`, then what is new in the mother's up to `end`, then the rest
// of the father's. Each part keeps an order that respects the precedences, and so does the whole.
// Returns where the mother's part ends.
DEVICE int cross(const u16* mother, const u16* father, int n, int begin, int end, u8* is_new,
                 u16* list) {
  EACH_AHEAD (g, n) {
    list[g] = father[g];
    is_new[father[g]] = g >= begin;
  }
  int count = begin;
  const auto append_new = [&](const u16* parent, int from, int to, bool marks) {
    sync();
    TIGHT_LOOP
    for (int base = from; base < to; base += TEAM) {
      const bool within = base + lane() < to;
      const u16 j = within ? parent[base + lane()] : 0;
      append_if(within && is_new[j], j, list, count);
      if (within && marks) is_new[j] = 0;
    }
  };
  append_new(mother, 0, end, true);
  const int middle = count;
  append_new(father, begin, n, false);
  sync();
  return middle;
}

// Moves a random activity to a random place between its predecessors and its successors. It may
// pass those with a negative gap.
DEVICE void shift(const Tables& tables, int direction, const Draws& draws, u16* position,
                  u16* list) {
  const int n = tables.n, from = below(draws.a, n), j = list[from];
  EACH (g, n) position[list[g]] = u16(g);
  sync();
  const auto nearest = [&](int side, int free_places) {
    const auto stop_at = [&](int other) {
      const int at = position[other];
      free_places = least(free_places, greatest(at - from, from - at) - 1);
    };
    if (is_timed(tables)) {
      for_each_link(tables, side, j, [&](const Link link) {
        if (link.flags & NEVER_BACK) stop_at(link.other);
      });
    } else {
      const int index = side * n + j;
      const Activity activity = global(tables.activities)[index];
      EACH (i, activity.before_count) stop_at(predecessor(tables, activity, index, i));
    }
    return team_min(free_places);
  };
  const int earlier = nearest(direction, from);
  const int later = nearest(opposite(direction), n - 1 - from);
  const int to = from - earlier + below(draws.b, earlier + later + 1);
  const int first = least(from, to), count = greatest(from, to) - first;
  sync();
  // The activities in between move up or down by one.
  copy(list + (to > from ? first + 1 : first), count, position);
  sync();
  copy(position, count, list + (to < from ? first + 1 : first));
  if (leader()) list[to] = u16(j);
  sync();
}

// `list` has room for n + 1 entries, and `spare` for n and for MOST_BUDGETS words.
DEVICE void mate(const MemeticState& m, int index, Child& child, u16* list, u16* spare) {
  const Tables& tables = *global(m.search.tables);
  const int n = tables.n, size = m.size;
  const Random random(m.search, index);
  const auto draws = in_advance(
      [&](int i) { return random.draw(least<int>(i, SHIFT), greatest(i - CHOICES, 0)); });
  const Draws parents = draws(PARENTS), choices = draws(CHOICES);
  const int direction = direction_of(tables, choices.a);
  const i32 *makespans = global(m.makespans), *records = global(m.records);
  const auto better = [&](int one, int other) {
    return choose(global(m.scores)[other] < global(m.scores)[one], other, one);
  };
  // The mother is any member or the better of two, and the father the better of two others.
  int mother = below(parents.a, size);
  if (m.choosy_mothers) mother = better(mother, below(parents.d, size));
  const auto other = [&](u32 draw) {
    int member = below(draw, size - 1);
    advance_if(member >= mother, member);
    return member;
  };
  const int father = better(other(parents.b), other(parents.c));
  child.direction = direction;
  child.handicap_rate = m.handicap_rate;
  child.ceiling = makespans[mother] + m.tolerance;

  const int length = m.shortest_window + below(choices.b, m.window_spread);
  const int from = below(choices.c, n - length);
  const auto list_of = [&](int record) { return global(m.orders) + offset(m, record, direction); };
  const int middle = cross(list_of(records[mother]), list_of(records[father]), n, from,
                           from + length, reinterpret_cast<u8*>(spare), list);
  if (has_modes(tables))
    inherit_modes(m, index, child, mother, father, list, from, middle,
                  reinterpret_cast<i32*>(spare));
  ROLLED
  for (int i = below(choices.d, m.most_shifts + 1); i > 0; --i)
    shift(tables, direction, draws(CHOICES + i), spare, list);
}

}  // namespace rcpsp::TARGET::memetic
