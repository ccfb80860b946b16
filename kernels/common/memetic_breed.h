// How the memetic search makes a child.
#pragma once
#include "random.h"

namespace rcpsp::TARGET::memetic {

enum Purpose { PARENTS, CHOICES, SHIFT, GENES, RIVALS };

DEVICE bool is_founding(const Memetic& m) { return m.search.progress.generations < m.founding; }

// Where one direction of a record or a child begins in an array of [..][direction][n].
DEVICE i64 offset(const Memetic& m, int index, int direction) {
  return (2 * i64(index) + direction) * m.search.tables->n;
}

DEVICE u32* genes_of(const Memetic& m, int child) { return global(m.genes) + offset(m, child, 0); }

// The list of a child's coming pass.
DEVICE u16* order_of(const Memetic& m, const Child& child) {
  return global(m.orders) + offset(m, child.record, child.direction);
}

// The father's list up to `begin`, then what is new in the mother's up to `end`, then the rest
// of the father's. Each part keeps an order that respects the precedences, and so does the whole.
DEVICE void cross(const u16* mother, const u16* father, int n, int begin, int end, u8* is_new,
                  u16* list) {
  EACH_AHEAD (g, n) list[g] = father[g], is_new[father[g]] = g >= begin;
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
  append_new(father, begin, n, false);
  sync();
}

// Moves a random activity to a random place between its predecessors and its successors.
DEVICE void shift(const Tables& tables, int direction, const Draws& draws, u16* position,
                  u16* list) {
  const int n = tables.n, from = below(draws.a, n), j = list[from];
  EACH (g, n) position[list[g]] = u16(g);
  sync();
  const auto nearest = [&](int index, int free_places) {
    const Activity activity = global(tables.activities)[index];
    EACH (i, activity.before_count) {
      const int at = position[predecessor(tables, activity, index, i)];
      free_places = least(free_places, greatest(at - from, from - at) - 1);
    }
    return team_min(free_places);
  };
  const int earlier = nearest(direction * n + j, from);
  const int later = nearest((1 - direction) * n + j, n - 1 - from);
  const int to = from - earlier + below(draws.b, earlier + later + 1);
  const int first = least(from, to), count = greatest(from, to) - first;
  sync();
  copy(list + first + (to > from), count, position);
  sync();
  copy(position, count, list + first + (to < from));
  if (leader()) list[to] = u16(j);
  sync();
}

// Returns the list of the founder's first pass, or null if that pass decodes genes.
DEVICE const u16* found(Memetic& m, int index, Child& child) {
  const bool is_given = m.initial && index == 0 && m.search.progress.generations == 0;
  const int n = m.search.tables->n;
  child.direction = FORWARD, child.has_genes = !is_given, child.ceiling = NO_MAKESPAN;
  if (is_given) return m.initial;
  const Random random(m.search, index);
  u32* genes = genes_of(m, index);
  EACH (j, n) {
    const Draws draws = random.draw(GENES, j);
    genes[j] = random_gene(draws.a), genes[n + j] = random_gene(draws.b);
  }
  sync();
  return nullptr;
}

// `list` has room for n + 1 entries, and `spare` for n.
DEVICE void mate(const Memetic& m, int index, Child& child, u16* list, u16* spare) {
  const Tables& tables = *global(m.search.tables);
  const int n = tables.n, size = m.size;
  const Random random(m.search, index);
  const auto draws = in_advance(
      [&](int i) { return random.draw(least<int>(i, SHIFT), greatest(i - CHOICES, 0)); });
  const Draws parents = draws(PARENTS), choices = draws(CHOICES);
  // The mother is any member, and the father the better of two others.
  const int mother = below(parents.a, size), direction = is_timed(tables) ? FORWARD : choices.a & 1;
  const auto other = [&](u32 draw) {
    const int member = below(draw, size - 1);
    return member + (member >= mother);
  };
  const i32 *makespans = global(m.makespans), *records = global(m.records);
  const int first = other(parents.b), second = other(parents.c);
  const int father = choose(makespans[second] < makespans[first], records[second], records[first]);
  child.direction = direction, child.has_genes = false;
  child.ceiling = makespans[mother] + m.tolerance;

  // The window covers 25% to 65% of the list, and up to two activities are shifted.
  const int length = n / 4 + below(choices.b, n * 2 / 5), from = below(choices.c, n - length);
  const auto list_of = [&](int record) { return global(m.orders) + offset(m, record, direction); };
  cross(list_of(records[mother]), list_of(father), n, from, from + length,
        reinterpret_cast<u8*>(spare), list);
  ROLLED
  for (int i = below(choices.d, 3); i > 0; --i)
    shift(tables, direction, draws(CHOICES + i), spare, list);
}

}  // namespace rcpsp::TARGET::memetic
