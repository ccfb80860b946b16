// The search for a policy: an evolution strategy on the priorities. A pair of trials shakes them in
// opposite ways, and runs both on the same scenarios. The priorities then step towards the better.
// Its numbers are in gpu_rcpsp/search/policies/tuning.py, and come here with the state.
#pragma once
#include "../random.h"
#include "../searches/search.h"

namespace rcpsp::TARGET::evolution {

enum Purpose { COINS };

constexpr int PAIR = 2;  // trials

DEVICE float clipped(float gene) { return least(greatest(gene, 0.0f), 1.0f); }

// A number that goes from its first value to its last as the budget is spent.
DEVICE float at_present(const SearchState& search, const Ramp& ramp) {
  const float by_schedules =
      float(search.progress.schedules) / float(greatest(search.schedule_limit, 1ll));
  const float spent = greatest(by_schedules, float(search.time_share) / WHOLE_SHARE);
  return ramp.first + (ramp.last - ramp.first) * least(spent, 1.0f);
}

// Makespans in ticks, of those of a generation's passes that count.
struct Band {
  int low, high;

  DEVICE int clamp(int ticks) const { return least(greatest(ticks, low), high); }
};

DEVICE int ticks_of(const EvolutionState& e, int pass) {
  return int(global(reinterpret_cast<const double*>(e.trials.makespans))[pass] * e.ticks_per_unit);
}

// A quantile is moved only by the scenarios near it, so the others count as the band's ends.
DEVICE Band band_of(const EvolutionState& e, int passes) {
  if (uniform(e.band_from == 0 && e.band_to == WHOLE_SHARE)) return {0, NO_MAKESPAN};
  u64* keys = global(e.keys);
  EACH (pass, passes) keys[pass] = u64(ticks_of(e, pass)) << 32 | u32(pass);
  sort(keys, passes);
  const auto at = [&](int share) { return int(keys[i64(passes - 1) * share / WHOLE_SHARE] >> 32); };
  return {at(e.band_from), at(e.band_to)};
}

// Gives each pair its first trial's lead over its second, and returns the mean of all makespans.
DEVICE double compare_pairs(EvolutionState& e, int pairs) {
  const int scenarios = e.trials.scenarios, passes = PAIR * pairs * scenarios;
  const Band band = band_of(e, passes);
  i64 total = 0, all_leads = 0;
  EACH (pair, pairs) {
    i64 lead = 0;
    ROLLED
    for (int pass = PAIR * pair * scenarios, end = pass + scenarios; pass < end; ++pass) {
      const int first = band.clamp(ticks_of(e, pass));
      const int second = band.clamp(ticks_of(e, pass + scenarios));
      lead += second - first;
      total += i64(first) + second;
    }
    global(e.leads)[pair] = float(lead);
    all_leads += greatest(lead, -lead);
  }
  const float mean_lead = float(team_sum(all_leads)) / float(pairs);
  const float usual = e.usual_lead == 0 ? mean_lead : e.usual_lead;
  sync();
  if (leader()) e.usual_lead = greatest(usual + e.adaptation * (mean_lead - usual), 1.0f);
  sync();
  return double(team_sum(total)) / passes / e.ticks_per_unit;
}

DEVICE void step(EvolutionState& e, int pairs) {
  const int n = e.trials.width;
  const float stride = at_present(e.search, e.stride) / e.usual_lead / (PAIR * e.last_shake);
  const u32* rows = global(e.trials.rows);
  float* priorities = global(e.priorities);
  EACH (j, n) {
    float pull = 0;
    ROLLED
    for (int pair = 0; pair < pairs; ++pair) {
      const u32* first = rows + PAIR * pair * n;
      pull += global(e.leads)[pair] * (float_of(first[j]) - float_of(first[n + j]));
    }
    priorities[j] = clipped(priorities[j] + stride * pull);
  }
  sync();
}

// Writes the coming generation's trials. They take the next scenarios, round and round.
DEVICE void shake(EvolutionState& e, int pairs) {
  constexpr int COIN_BITS = 32;
  const int n = e.trials.width, scenarios = e.trials.scenarios;
  const float size = at_present(e.search, e.shake);
  const i64 earlier_pairs = e.search.progress.schedules / (PAIR * scenarios);
  const float* priorities = global(e.priorities);
  const int blocks = (n + COIN_BITS - 1) / COIN_BITS;
  EACH (i, pairs * blocks) {
    const int pair = i / blocks, begin = i % blocks * COIN_BITS;
    const u32 coins = Random(e.search, pair).draw(COINS, begin).a;
    u32* first = global(e.trials.rows) + PAIR * pair * n;
    ROLLED
    for (int j = begin; j < least(begin + COIN_BITS, n); ++j) {
      const float change = coins >> (j - begin) & 1 ? size : -size;
      first[j] = bits_of(clipped(priorities[j] + change));
      first[n + j] = bits_of(clipped(priorities[j] - change));
    }
  }
  EACH (row, PAIR * pairs)
    global(e.trials.first_scenario)[row] = (earlier_pairs + row / PAIR) % e.samples * scenarios;
  if (leader()) e.last_shake = size;
}

// Ends a generation, and prepares the next. Generation 0 has no trials. One that was cut short
// counts only its complete pairs.
DEVICE void select(EvolutionState& e) {
  SearchState& search = e.search;
  const int pair_bundles = PAIR * e.trials.bundles, pair_passes = PAIR * e.trials.scenarios;
  const int pairs = search.child_count / pair_bundles;
  int estimate = search.progress.makespan;
  if (uniform(pairs)) {
    estimate = int(compare_pairs(e, pairs) + 0.5);
    step(e, pairs);
  }
  const SearchProgress now = close_generation(search, pairs * pair_passes, NO_MAKESPAN);
  const i64 affordable = (search.schedule_limit - now.schedules) / pair_passes;
  const int coming = int(least<i64>(e.trials.count / PAIR, affordable));
  sync();
  if (leader()) {
    search.progress.makespan = estimate;
    search.progress.stop = coming ? RUNNING : SCHEDULES;
    search.child_count = coming * pair_bundles;
  }
  sync();
  shake(e, coming);
}

}  // namespace rcpsp::TARGET::evolution
