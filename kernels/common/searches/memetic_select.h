// How the memetic search judges a child after each pass, and admits it to the population.
#pragma once
#include "../repairing_pass.h"
#include "memetic_founders.h"
#include "memetic_scouts.h"
#include "search.h"

namespace rcpsp::TARGET::memetic {

constexpr u64 NO_CLAIM = ~0ull;
constexpr int NOBODY = -1;  // in place of a member

DEVICE u64 claim_of(int score, int child) { return u64(score) << 32 | u32(child); }

// The time about which a child's coming pass is mirrored, if that is a backward one with times.
DEVICE int end_of(const MemeticState& m, int index, const Child& child) {
  return is_timed(*m.search.tables) && child.passes ? global(m.ends)[index] : 0;
}

DEVICE Repairs repairs_for(const MemeticState& m, const Child& child) {
  return {m.allowed_repairs, child.ceiling};
}

// Keeps the outcome of a child's pass, unless that has ended it.
template <class Time>
DEVICE void store_pass(MemeticState& m, int index, Child& child, int makespan, const Time* finish,
                       const Repairs& repairs) {
  if (is_timed(*m.search.tables) && leader()) global(m.repaired)[index] = repairs.made;
  if (makespan <= child.ceiling)
    copy(finish, m.search.tables->n, global(m.finishes) + offset(m, index, child.direction));
  child.latest = makespan;
  sync();
}

// Each landmark's time, midway between its two schedules, in 255ths of their length. Returns
// the child's score: its makespan, less a share of the slack between those schedules.
DEVICE int score_child(const MemeticState& m, int index, const Child& child, int makespan,
                       int length, u8* signature) {
  const i32* forward = global(m.finishes) + offset(m, index, FORWARD);
  const i32* backward = global(m.finishes) + offset(m, index, BACKWARD);
  const u16* landmarks = global(m.landmarks);
  const u64 scale = (u64(255) << 31) / greatest(length, 1);
  const int count = least(m.search.tables->n, LANDMARKS);
  int slack = 0;
  EACH_AHEAD (i, count) {
    // A founder's backward pass may have been longer, and its byte then wraps, which is harmless.
    const int early = forward[landmarks[i]], late = length - backward[landmarks[i]];
    signature[i] = u8(u32(early + late) * scale >> 32);
    slack += global(m.slack_worth)[i] * (late - early);
  }
  fill<u8>(signature + count, LANDMARKS - count, 0);
  sync();
  const int more =
      has_modes(*m.search.tables) ? judge_modes(m, child, makespan, length, forward, backward) : 0;
  const int worth = m.search.time_worth, total_slack = team_sum(slack);
  // Slack makes up for no breach.
  if (is_timed(*m.search.tables) && makespan > length)
    return least(makespan, MOST_SCORE / worth) * worth + more;
  return greatest(makespan * worth - total_slack + more, 0);
}

// The member that a child may replace, or NOBODY. Members stay `spacing` apart: a child near a
// better one is dropped, and one near others competes with the nearest. Ties go to the child.
DEVICE int rival(const MemeticState& m, int index, int score, const u64* signature) {
  const i32* scores = global(m.scores);
  constexpr int DOMINATED = -1;
  int nearest = NO_MAKESPAN;
  const auto meet = [&](int member, int distance) {
    nearest = scores[member] < score ? DOMINATED : least(nearest, distance << 16 | member);
    return nearest != DOMINATED;
  };
  for_each_within(signature, global(m.signatures), m.first_size, m.size, m.spacing, meet);
  nearest = team_min(nearest);
  if (nearest != NO_MAKESPAN) return nearest == DOMINATED ? NOBODY : nearest & 0xFFFF;

  // Otherwise it takes on the worst of four members, which is what one draw can choose.
  const Draws draws = Random(m.search, index).draw(RIVALS);
  const auto worse = [&](int member, u32 draw) {
    const int other = below(draw, m.size);
    return choose(scores[other] > scores[member], other, member);
  };
  const int member = worse(worse(worse(below(draws.a, m.size), draws.b), draws.c), draws.d);
  return score <= scores[member] ? member : NOBODY;
}

// Founders fill the population in turn. Where they outnumber it, the best claim wins.
DEVICE int founders_place(const MemeticState& m, int index) {
  return (int(m.search.progress.generations) / m.founder_passes * m.most_children + index) % m.size;
}

// Whether a child takes a pass in the other direction. `improves` tells that the last one beat the
// best makespan.
DEVICE bool passes_again(const MemeticState& m, const Child& child, bool improves) {
  const bool was_backward = child.direction == BACKWARD;
  // Only forward passes are reported, so a backward one that sets a record must go on.
  const bool gains = !child.passes || child.latest < child.makespan || (improves && was_backward);
  const bool is_due = is_founding(m) ? child.passes + 1 < m.founder_passes : gains;
  // In a timed project, a backward pass is no schedule at all.
  return is_due || (was_backward && is_timed(*m.search.tables));
}

// Offers a child's forward pass as the best schedule so far.
DEVICE void claim_best(MemeticState& m, int index, const Child& child) {
  const Tables& tables = *m.search.tables;
  if (leader()) lower(&m.best_claim, claim_of(child.latest, index));
  if (has_modes(tables))
    copy(modes_of(m, child.record), tables.n, global(m.claimed_modes) + i64(index) * tables.n);
}

// Sends a child back for a pass in the other direction while that gains, then lets it claim a
// member's place. `order` and `finish` are those of the pass just made.
template <class Decoder, class Time>
DEVICE void assess(MemeticState& m, int index, Child& child, Decoder& decoder, const u16* order,
                   const Time* finish) {
  const int makespan = child.latest, direction = child.direction;
  const bool keeps_budgets = !has_modes(*m.search.tables) || !child.penalty;
  const bool improves = keeps_budgets && makespan < m.search.progress.makespan;
  bool again = false;
  if (uniform(makespan <= child.ceiling)) {
    again = passes_again(m, child, improves);
    if (improves && direction == FORWARD) claim_best(m, index, child);
    const int length = decoder.length_of(finish, direction, makespan);
    if (is_timed(*m.search.tables) && leader()) global(m.ends)[index] = length;

    int member = NOBODY, score = 0;
    if (uniform(!again)) {
      u64* signature = global(m.child_signatures) + index * (LANDMARKS / 8);
      score = score_child(m, index, child, makespan, length, reinterpret_cast<u8*>(signature));
      member = is_founding(m) ? founders_place(m, index) : rival(m, index, score, signature);
    }
    if (uniform(again || member != NOBODY))
      decoder.turn(order, finish, direction, length,
                   global(m.orders) + offset(m, child.record, opposite(direction)));
    if (member != NOBODY && leader()) lower(global(m.claims) + member, claim_of(score, index));
  }
  // With times a pass may lose. The next must make up for that, or two could take turns for ever.
  const bool keeps_best = is_timed(*m.search.tables) && again && child.passes;
  child.makespan = keeps_best ? least(child.makespan, makespan) : makespan;
  child.passes = again ? child.passes + 1 : 0;
  child.direction = opposite(direction);
  child.handicap_rate = NO_LOOK_AHEAD;
  child.ceiling = m.worst;
}

// Gives members' places to the best claims on them. The teams of a crew share the members.
DEVICE void admit(MemeticState& m) {
  constexpr int WORDS = LANDMARKS / 8;
  u64 *claims = global(m.claims), *signatures = global(m.signatures);
  i32 *makespans = global(m.makespans), *records = global(m.records);
  const u64* child_signatures = global(m.child_signatures);
  Child* children = global(m.children);
  const int size = m.size, stride = m.first_size;
  int worst = 0;
  EACH_IN_CREW (member, size) {
    int makespan = makespans[member];
    if (const u64 claim = claims[member]; claim != NO_CLAIM) {
      const int child = u32(claim), freed = records[member], taken = children[child].record;
      u64 signature[WORDS];
      for (int w = 0; w < WORDS; ++w) signature[w] = child_signatures[child * WORDS + w];
      for (int w = 0; w < WORDS; ++w) signatures[w * stride + member] = signature[w];
      records[member] = taken;
      children[child].record = freed;
      makespan = children[child].makespan;
      makespans[member] = makespan;
      global(m.scores)[member] = int(claim >> 32);
      claims[member] = NO_CLAIM;
    }
    worst = greatest(worst, makespan);
  }
  worst = team_max(worst);
  if (leader()) raise(&m.coming_worst, worst);
}

// Moves the last of `count` members into the place of the worst.
DEVICE void drop_worst(MemeticState& m, int count) {
  sync();
  u64 worst = NO_CLAIM;
  const i32* scores = m.scores;
  EACH_AHEAD (i, count) worst = least(worst, claim_of(NO_MAKESPAN - scores[i], i));
  const int member = u32(team_min(worst)), last = count - 1;
  sync();
  EACH (w, LANDMARKS / 8)
    m.signatures[w * m.first_size + member] = m.signatures[w * m.first_size + last];
  if (!leader()) return;
  m.records[member] = m.records[last];
  m.makespans[member] = m.makespans[last];
  m.scores[member] = m.scores[last];
}

// Makes the schedule of the child with this claim the search's best.
DEVICE void record_best(MemeticState& m, u64 claim) {
  SearchState& search = m.search;
  const Tables& tables = *search.tables;
  const int n = tables.n, child = u32(claim);
  const i32* finish = m.finishes + offset(m, child, FORWARD);
  const u16* modes = tables.mode_slots ? m.claimed_modes + i64(child) * n : nullptr;
  EACH (j, n) {
    const int duration = tables.activities[modes ? mode_index(n, j, modes[j]) : j].duration;
    search.best_starts[j] = finish[j] - duration;
  }
  if (!modes) return;
  store_numbers(tables, modes, search.best_modes);
  lower_target(m, int(claim >> 32));
}

// How much of the schedules or of the time has gone, of WHOLE_SHARE.
DEVICE int share_spent(const SearchState& search, const SearchProgress& now) {
  constexpr int COARSER = 64;  // so that the product fits 64 bits
  const i64 spent = now.schedules * (WHOLE_SHARE / COARSER) / (search.schedule_limit / COARSER + 1);
  return int(least<i64>(greatest<i64>(spent, search.time_share), WHOLE_SHARE));
}

// The same, of what the scouts leave to the other children.
DEVICE int share_bred(const MemeticState& m, int share) {
  const int scouted = m.scouting.share;
  return int(i64(greatest(share - scouted, 0)) * WHOLE_SHARE / (WHOLE_SHARE - scouted));
}

DEVICE int placements_with_repairs(const MemeticState& m) {
  const int children = m.search.child_count;
  int repaired = 0;
  EACH (i, children) repaired += global(m.repaired)[i];
  return children * global(m.search.tables)->n + team_sum(repaired);
}

// The whole schedules that a generation has made. Repairs and beams count by their placements.
DEVICE int schedules_made(MemeticState& m) {
  const Tables& tables = *global(m.search.tables);
  const int n = tables.n;
  const bool has_scouted = uniform(is_scouting(m));
  if (!has_scouted && !uniform(tables.repairs)) return m.search.child_count;
  const int made = has_scouted ? placements_of_scouts(m) : placements_with_repairs(m);
  const int placements = made + m.odd_placements;
  sync();
  if (leader()) m.odd_placements = placements % n;
  return placements / n;
}

// Sizes the coming generation, so that it stays within these schedules even with its repairs.
DEVICE void plan_generation(MemeticState& m, int schedules) {
  const Tables& tables = *global(m.search.tables);
  const int children = least(is_scouting(m) ? m.scouting.size : m.most_children, schedules);
  const i64 spare_passes = schedules / greatest(children, 1) - 1;  // for each child
  m.search.child_count = children;
  m.allowed_repairs = int(least<i64>(spare_passes * tables.n, tables.repairs));
}

// After `admit`, records the best schedule and sets the terms of the next generation.
DEVICE void select(MemeticState& m) {
  SearchState& search = m.search;
  const int size = m.size;
  const u64 best = m.best_claim;
  if (best != NO_CLAIM) record_best(m, best);

  const int reached = best == NO_CLAIM ? NO_MAKESPAN : int(best >> 32);
  const SearchProgress now = close_generation(search, schedules_made(m), reached);
  const int spent = share_spent(search, now), share = share_bred(m, spent);
  const int beam_cost = cost_of_next_beams(m, now.schedules, spent);
  const int shed = (m.first_size - m.last_size) * share / WHOLE_SHARE / SIZE_STEP * SIZE_STEP;
  const int kept = now.generations < m.founding ? size : least(size, m.first_size - shed);
  ROLLED
  for (int count = size; count > kept; --count) drop_worst(m, count);
  sync();
  if (!leader()) return;
  m.size = kept;
  m.spacing = m.first_spacing * (WHOLE_SHARE - share) / WHOLE_SHARE;
  m.scouting.planned_cost = beam_cost;
  if (!beam_cost) m.scouting.size = 0;
  // Founders and scouts are never dropped, since both their schedules are needed.
  m.worst = is_founding(m) || is_scouting(m) ? NO_MAKESPAN : m.coming_worst;
  m.best_claim = NO_CLAIM;
  m.coming_worst = 0;
  plan_generation(m, int(least<i64>(search.schedule_limit - now.schedules, NO_MAKESPAN)));
}

}  // namespace rcpsp::TARGET::memetic
