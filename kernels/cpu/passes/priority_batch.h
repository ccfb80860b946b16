// Some individuals that take their priority passes together: in vector lanes where that pays, and
// else one by one.
#pragma once
#include "candidate_selector.h"
#include "list_batch.h"
#if VECTOR_BITS > 128
#include "window_profile.h"
#endif
#if VECTOR_BITS == 512
#include "wide_network_pass.h"
#endif

namespace rcpsp::TARGET {

template <class Profile>
class PriorityBatch : public Schedules<Profile> {
 public:
  using Schedules<Profile>::order, Schedules<Profile>::finish, Schedules<Profile>::makespan;
  using Schedules<Profile>::modes;

  // Borrows the decoder and the lanes of `lists`, which hold nothing between passes.
  PriorityBatch(const Tables& tables, Arena& arena, ListBatch<Profile>& lists, int scheme,
                float delay_scale)
      : Schedules<Profile>(tables, arena),
        tables_(tables),
        lists_(lists),
        scheme_(scheme),
        delay_scale_(delay_scale) {
    if (scheme == LIST) return;
    if (!CandidateSelector::suits(tables)) {
#if VECTOR_BITS == 512
      if (WideNetworkPass::suits(tables, scheme, delay_scale))
        wide_pass_ = new (arena.take<WideNetworkPass>(1)) WideNetworkPass(tables, arena);
#endif
      return;
    }
    if (lists.lanes && (scheme == PARAMETERIZED_PRECEDENCE || scheme == SERIAL)) size_ = LANES;
#if VECTOR_BITS > 128
    if (WindowProfile::suits(tables, scheme, delay_scale)) {
      window_ = new (arena.take<WindowProfile>(1)) WindowProfile(tables, arena);
      steps_ = arena.take<HalfWords>(round_up(tables.n, 8));
      size_ = WORD_LANES;
    }
#endif
    for (int i = 0; i < size_ / WORD_LANES; ++i)
      selectors_[i] = new (arena.take<CandidateSelector>(1)) CandidateSelector(tables, arena);
  }

  int size() const { return size_; }

  // Decodes at most `size()` rows, whose modes are in place. One with a gene outside [0, 1] gets
  // the makespan INVALID.
  void pass(const u32* const* rows, int count) {
    bool together = size_ > 1 && count >= size_ / 4;
    for (int i = 0; together && i < count; ++i)
      together = are_genes(rows[i], gene_count(scheme_, tables_.n));
    if (together) {
      const u32* lanes[LANES];
      for (int i = 0; i < size_; ++i) lanes[i] = rows[i < count ? i : 0];
      for (int i = count; has_modes(tables_) && i < size_; ++i) copy(modes(0), tables_.n, modes(i));
      for (int i = 0; i < size_ / WORD_LANES; ++i)
        selectors_[i]->begin(scheme_, delay_scale_, lanes + i * WORD_LANES);
#if VECTOR_BITS > 128
      if (window_) return has_modes(tables_) ? pass_by_earliest<true>() : pass_by_earliest<false>();
#endif
      return pass_by_ready();
    }
    for (int i = 0; i < count; ++i) makespan[i] = pass_alone(rows[i], i);
  }

 private:
  int pass_alone(const u32* genes, int i) {
    Decoder<Profile>& decoder = lists_.decoder;
    if (has_modes(tables_)) copy(modes(i), tables_.n, decoder.modes());
#if VECTOR_BITS == 512
    if (wide_pass_) {
      if (!decoder.rank_activities(scheme_, delay_scale_, genes)) return INVALID;
      return wide_pass_->pass(decoder.entries(), order(i), finish(i));
    }
#endif
    return decoder.priority_pass(scheme_, delay_scale_, genes, order(i), finish(i));
  }

#if VECTOR_BITS > 128
  template <bool MODES>
  void pass_by_earliest() {
    CandidateSelector& selector = *selectors_[0];
    WindowProfile& profile = *window_;
    const int n = tables_.n, padded = round_up(n, 8);
    u16* steps = reinterpret_cast<u16*>(steps_);
    profile.clear();
    if (MODES) profile.take_modes(modes(0), this->stride());
    for (int g = 0; g < n; ++g) {
      const Words needed = selector.needed(g, profile.template earliest<MODES>());
      Words t = selector.time();
      if (any_above(needed, t)) t = needed > t ? profile.next_finish(needed) : t;
      const CandidateSelector::Choice choice = selector.choose(g, t);
      steps_[g] = __builtin_convertvector(choice.activity, HalfWords);
      const u16* activities = steps + g * WORD_LANES;
      const HalfWords finishes = __builtin_convertvector(
          profile.template place<MODES>(selector.time(), activities, choice.when), HalfWords);
      selector.place(activities, reinterpret_cast<const u16*>(&finishes));
    }
    transpose(steps, WORD_LANES, order(0), this->stride(), padded, WORD_LANES);
    Words latest = {};
    for (int j = 0; j < n; ++j) {
      steps_[j] = __builtin_convertvector(selector.finish(j), HalfWords);
      latest = lanewise_max(latest, selector.finish(j));
    }
    transpose(steps, WORD_LANES, finish(0), this->stride(), padded, WORD_LANES);
    store(makespan, latest);
  }

#endif

  void pass_by_ready() {
    if (has_modes(tables_)) lists_.lanes->take_modes(modes(0), this->stride());
    const auto choose = [&](int g, u16* activities) {
      HalfWords needed[LANES / WORD_LANES];
      bool moves = false;
      for (int i = 0; i < LANES / WORD_LANES; ++i) {
        const Words time = selectors_[i]->time();
        const Words own = selectors_[i]->needed(g, [](long, Words ready) { return ready; });
        moves |= any_above(own, time);
        needed[i] = __builtin_convertvector(lanewise_max(own, time), HalfWords);
      }
      // A lane's time is a finish, or 0, so one that need not move stays.
      if (moves) lists_.lanes->raise_to_finishes(reinterpret_cast<u16*>(needed));
      for (int i = 0; i < LANES / WORD_LANES; ++i) {
        const Words chosen =
            selectors_[i]->choose(g, __builtin_convertvector(needed[i], Words)).activity;
        store(activities + i * WORD_LANES, __builtin_convertvector(chosen, HalfWords));
      }
    };
    const auto place = [&](const u16* activities, const u16* finishes) {
      for (int i = 0; i < LANES; i += WORD_LANES)
        selectors_[i / WORD_LANES]->place(activities + i, finishes + i);
    };
    lists_.lanes->chosen_pass(choose, place, order(0), this->stride(), makespan);
    lists_.lanes->copy_finishes(finish(0), this->stride());
  }

  CandidateSelector* selectors_[LANES / WORD_LANES];
#if VECTOR_BITS > 128
  WindowProfile* window_ = nullptr;
  HalfWords* steps_ = nullptr;
#endif
#if VECTOR_BITS == 512
  WideNetworkPass* wide_pass_ = nullptr;
#endif

  const Tables& tables_;
  ListBatch<Profile>& lists_;
  int scheme_, size_ = 1;
  float delay_scale_;
};

}  // namespace rcpsp::TARGET
