// Priority passes that look at every candidate in every step, with one individual in each
// lane. They make no test twice, so they are fastest where resources are tight, and they gain when
// a population converges and its lanes have the same candidates.
#pragma once
#include "list_pass.h"
#include "window_profile.h"

namespace rcpsp::TARGET {

// `parameterized` and `parallel`, which judge by earliest starts.
class EarliestSurvey {
 public:
  static constexpr int SIZE = SURVEYED;

  static bool suits(const Tables& tables, int scheme, float delay_scale) {
    return CandidateSelector::suits(tables) && WindowProfile::suits(tables, scheme, delay_scale);
  }

  EarliestSurvey(const Tables& tables, Arena& arena, int scheme, float delay_scale)
      : tables_(tables),
        selector_(tables, arena, scheme, delay_scale),
        profile_(tables, arena),
        steps_(arena.take<Shorts>(padded_rows(tables.n))) {}

  // Takes SIZE rows of valid genes. The modes are in `batch`, and the results go there.
  template <class Batch>
  void run(const u32* const* rows, Batch& batch) {
    const int n = tables_.n, padded = padded_rows(n);
    selector_.begin(rows);
    profile_.clear();
    if (has_modes(tables_)) profile_.take_modes(batch.modes(0), batch.stride());
    has_modes(tables_) ? take_steps<true>() : take_steps<false>();

    const Shorts* finishes = selector_.finishes();
    transpose(reinterpret_cast<const u16*>(steps_), SIZE, batch.order(0), batch.stride(), padded,
              SIZE);
    transpose(reinterpret_cast<const u16*>(finishes), SIZE, batch.finish(0), batch.stride(), padded,
              SIZE);
    Shorts latest = {};
    for (int j = 0; j < n; ++j) latest = lanewise_max(latest, finishes[j]);
    for (int i = 0; i < SIZE; ++i) batch.makespan[i] = latest[i];
  }

 private:
  // Sets of starts are windows as in `WindowProfile`, whose highest bit is time t.
  template <bool MODES>
  void take_steps() {
    Shorts t = {};
    for (int g = 0, n = tables_.n; g < n; ++g) {
      const auto starts_that_fit = profile_.starts_that_fit<MODES>();
      if (g) selector_.update_candidates();
      Wide any_start = {};
      selector_.survey([&](long scaled, Shorts ready) {
        const Wide starts = starts_that_fit(scaled) & window_from(widened(excess(ready, t)));
        any_start = any_start | starts;
        return starts;
      });

      const Wide& delay = selector_.delay(g);
      const Wide passed =
          profile_.next_finish(lanewise_max(leading_zeros(any_start) - delay, Wide{}));
      const Wide in_time = ~window_from(passed + delay + Wide::all(1));
      const auto choice =
          selector_.choose([&](const Wide& starts) { return share_bits(starts, in_time); });
      const Wide start = leading_zeros(choice.note);

      steps_[g] = choice.activity;
      const Shorts start_times = t + narrowed(start);
      const u16* starts = pinned(reinterpret_cast<const u16*>(&start_times));
      in_order();
      selector_.place(reinterpret_cast<const u16*>(steps_ + g), [&](long lane, long j) {
        return starts[lane] + profile_.take<MODES>(lane, j);
      });
      profile_.place(passed, start - passed);
      t += narrowed(passed);
    }
  }

  const Tables& tables_;
  CandidateSelector selector_;
  WindowProfile profile_;
  Shorts* steps_;  // the activities, by step
};

// `parameterized-precedence`, which judges by ready times. A list pass places what it chooses.
class ReadySurvey {
 public:
  static constexpr int SIZE = LANES;

  static bool suits(const Tables& tables, int scheme) {
    return scheme == PARAMETERIZED_PRECEDENCE && CandidateSelector::suits(tables) &&
           ListPass::suits(tables);
  }

  ReadySurvey(const Tables& tables, Arena& arena, ListPass& lists, float delay_scale)
      : tables_(tables), lists_(lists) {
    for (CandidateSelector*& selector : selectors_)
      selector =
          arena.make<CandidateSelector>(tables, arena, PARAMETERIZED_PRECEDENCE, delay_scale);
  }

  // As `EarliestSurvey::run`.
  template <class Batch>
  void run(const u32* const* rows, Batch& batch) {
    for (int part = 0; part < PARTS; ++part) selectors_[part]->begin(rows + part * SURVEYED);
    if (has_modes(tables_)) lists_.take_modes(batch.modes(0), batch.stride(), LANES);
    time_ = {};
    lists_.chosen_pass([&](int g, Row& activities) { choose(g, activities); },
                       [&](const Row& activities, const Row& ends) { place(activities, ends); },
                       batch.order(0), batch.stride(), batch.makespan);
    lists_.copy_finishes(batch.finish(0), batch.stride());
  }

 private:
  static constexpr int PARTS = LANES / SURVEYED;

  DEVICE void choose(int g, Row& activities) {
    for (int part = 0; part < PARTS; ++part) {
      CandidateSelector& selector = *selectors_[part];
      Shorts soonest = ~Shorts{};
      if (g) selector.update_candidates();
      selector.survey([&](long, Shorts ready) {
        soonest = lanewise_min(soonest, ready);
        return widened(ready);
      });
      const Shorts needed = excess(soonest, narrowed(selector.delay(g)));
      time_.set_half(part, lanewise_max(needed, time_.half(part)));
    }
    lists_.raise_to_finishes(time_);  // A time that need not move is a finish already, or 0.
    for (int part = 0; part < PARTS; ++part) {
      const CandidateSelector& selector = *selectors_[part];
      // A delay may reach past NEVER, where an activity is no candidate.
      const Wide limit = lanewise_min(widened(time_.half(part)) + selector.delay(g),
                                      Wide::all(CandidateSelector::NEVER - 1));
      const auto is_ready = [&](const Wide& ready) { return at_most(ready, limit); };
      activities.set_half(part, selector.choose(is_ready).activity);
    }
  }

  DEVICE void place(const Row& activities, const Row& ends) {
    for (int first = 0; first < LANES; first += SURVEYED)
      selectors_[first / SURVEYED]->place(activities.lanes + first,
                                          [&](long lane, long) { return ends[first + lane]; });
  }

  Row time_;
  const Tables& tables_;
  ListPass& lists_;
  CandidateSelector* selectors_[PARTS];
};

}  // namespace rcpsp::TARGET
