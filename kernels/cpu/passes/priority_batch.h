// Some individuals that take their priority passes together: in vector lanes where that pays, and
// else one by one.
#pragma once
#include "group.h"
#if VECTOR_BITS > 128
#include "chooser.h"
#include "near_profile.h"
#endif
#if VECTOR_BITS == 512
#include "frontier.h"
#endif

namespace rcpsp::TARGET {

template <class Profile>
class GeneGroup : public Schedules<Profile> {
 public:
  using Schedules<Profile>::order, Schedules<Profile>::finish, Schedules<Profile>::makespan;

  // Borrows the decoder and the lanes of `lists`, which hold nothing between passes.
  GeneGroup(const Tables& tables, Arena& arena, Group<Profile>& lists, int scheme,
            float delay_scale)
      : Schedules<Profile>(tables, arena),
        tables_(tables),
        lists_(lists),
        scheme_(scheme),
        delay_scale_(delay_scale) {
#if VECTOR_BITS > 128
    if (!Chooser::suits(tables)) {
#if VECTOR_BITS == 512
      if (Frontier::suits(tables, scheme, delay_scale))
        frontier_ = new (arena.take<Frontier>(1)) Frontier(tables, arena);
#endif
      return;
    }
    if (NearProfile::suits(tables, scheme, delay_scale)) {
      near_ = new (arena.take<NearProfile>(1)) NearProfile(tables, arena);
      steps_ = arena.take<Narrow>(round_up(tables.n, 8));
      size_ = WIDE_LANES;
    } else if (lists.lanes && (scheme == PARAMETERIZED_PRECEDENCE || scheme == SERIAL)) {
      size_ = LANES;
    }
    for (int i = 0; i < size_ / WIDE_LANES; ++i)
      choosers_[i] = new (arena.take<Chooser>(1)) Chooser(tables, arena);
#endif
  }

  int size() const { return size_; }

  // Decodes at most `size()` rows. One with a gene outside [0, 1] gets the makespan INVALID.
  void pass(const u32* const* rows, int count) {
#if VECTOR_BITS > 128
    bool together = size_ > 1 && count >= size_ / 4;
    for (int i = 0; together && i < count; ++i)
      together = are_genes(rows[i], gene_count(scheme_, tables_.n));
    if (together) {
      const u32* lanes[LANES];
      for (int i = 0; i < size_; ++i) lanes[i] = rows[i < count ? i : 0];
      for (int i = 0; i < size_ / WIDE_LANES; ++i)
        choosers_[i]->begin(scheme_, delay_scale_, lanes + i * WIDE_LANES);
      return near_ ? pass_by_earliest() : pass_by_ready();
    }
#endif
    for (int i = 0; i < count; ++i) makespan[i] = pass_alone(rows[i], i);
  }

 private:
  int pass_alone(const u32* genes, int i) {
    Decoder<Profile>& decoder = lists_.decoder;
#if VECTOR_BITS == 512
    if (frontier_) {
      if (!decoder.rank_activities(scheme_, delay_scale_, genes)) return INVALID;
      return frontier_->pass(decoder.entries(), order(i), finish(i));
    }
#endif
    return decoder.priority_pass(scheme_, delay_scale_, genes, order(i), finish(i));
  }

#if VECTOR_BITS > 128
  void pass_by_earliest() {
    Chooser& chooser = *choosers_[0];
    NearProfile& profile = *near_;
    const int n = tables_.n, padded = round_up(n, 8);
    u16* steps = reinterpret_cast<u16*>(steps_);
    profile.clear();
    for (int g = 0; g < n; ++g) {
      const Chooser::Choice choice = chooser.choose(
          g, profile.earliest(), [&](Wide time) { return profile.next_finish(time); });
      steps_[g] = __builtin_convertvector(choice.activity, Narrow);
      const u16* activities = steps + g * WIDE_LANES;
      const Narrow finishes =
          __builtin_convertvector(profile.place(chooser.time(), activities, choice.when), Narrow);
      chooser.place(activities, reinterpret_cast<const u16*>(&finishes));
    }
    transpose(steps, WIDE_LANES, order(0), this->stride(), padded, WIDE_LANES);
    Wide latest = {};
    for (int j = 0; j < n; ++j) {
      steps_[j] = __builtin_convertvector(chooser.finish(j), Narrow);
      latest = lanewise_max(latest, chooser.finish(j));
    }
    transpose(steps, WIDE_LANES, finish(0), this->stride(), padded, WIDE_LANES);
    store(makespan, latest);
  }

  void pass_by_ready() {
    const auto choose = [&](int g, u16* activities) {
      for (int i = 0; i < LANES; i += WIDE_LANES) {
        Chooser& chooser = *choosers_[i / WIDE_LANES];
        const Chooser::Choice choice = chooser.choose(
            g, [](long, Wide ready) { return ready; },
            [&](Wide time) { return chooser.next_finish(time); });
        const Narrow chosen = __builtin_convertvector(choice.activity, Narrow);
        store(activities + i, chosen);
      }
    };
    const auto place = [&](const u16* activities, const u16* finishes) {
      for (int i = 0; i < LANES; i += WIDE_LANES)
        choosers_[i / WIDE_LANES]->place(activities + i, finishes + i);
    };
    lists_.lanes->chosen_pass(choose, place, order(0), this->stride(), makespan);
    lists_.lanes->copy_finishes(finish(0), this->stride());
  }

  Chooser* choosers_[LANES / WIDE_LANES];
  NearProfile* near_ = nullptr;
  Narrow* steps_ = nullptr;
#endif
#if VECTOR_BITS == 512
  Frontier* frontier_ = nullptr;
#endif

  const Tables& tables_;
  Group<Profile>& lists_;
  int scheme_, size_ = 1;
  float delay_scale_;
};

}  // namespace rcpsp::TARGET
