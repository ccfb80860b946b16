// Some individuals whose passes choose among candidates, by random keys or by looking ahead: in
// vector lanes where that pays, and else one by one. So do the `ordered` decoder's, and
// those of a timed project.
#pragma once
#include "candidate_rules.h"
#include "list_batch.h"
#if VECTOR_BITS > 128
#include "survey_pass.h"
#endif
#if VECTOR_BITS == 512
#include "open_starts_pass.h"
#include "wide_network_pass.h"
#endif

namespace rcpsp::TARGET {

template <class Profile>
class CandidateBatch : public Schedules<Profile> {
 public:
  using Schedules<Profile>::order, Schedules<Profile>::finish, Schedules<Profile>::makespan;
  using Schedules<Profile>::modes, Schedules<Profile>::stride, Schedules<Profile>::direction;

  // Borrows the decoder, the network and the profiles of `lists`, which hold nothing between
  // passes.
  CandidateBatch(const Tables& tables, Arena& arena, ListBatch<Profile>& lists, int scheme,
                 float delay_scale)
      : Schedules<Profile>(tables, arena),
        tables_(tables),
        decoder_(lists.decoder),
        scheme_(scheme),
        delay_scale_(delay_scale) {
    if (scheme == ORDERED || Profile::TIMED) return;
#if VECTOR_BITS > 128
    if (EarliestSurvey::suits(tables, scheme, delay_scale)) {
      by_earliest_ = arena.make<EarliestSurvey>(tables, arena, scheme, delay_scale);
      size_ = EarliestSurvey::SIZE;
      return;
    }
    if (ReadySurvey::suits(tables, scheme)) {
      by_ready_ = arena.make<ReadySurvey>(tables, arena, *lists.lanes, delay_scale);
      size_ = ReadySurvey::SIZE;
      return;
    }
#endif
#if VECTOR_BITS == 512
    if (WideNetworkPass::suits(tables, scheme, delay_scale)) {
      wide_pass_ = arena.make<WideNetworkPass>(tables, arena);
      return;
    }
#endif
    if (!lists.profiles || !CandidatePass::suits(tables)) return;
    size_ = LANES;
    partial_ = arena.make<PartialSchedules>(tables, arena, *lists.network);
    lanes_ = arena.make<CandidatePass>(tables, arena, *lists.network, *lists.profiles, *partial_);
    if (scheme == LIST)
      look_ahead_ = arena.make<LookAheadLanes>(tables);
    else
      priorities_ = arena.make<PriorityLanes>(tables, arena, scheme, delay_scale);
#if VECTOR_BITS == 512
    if (scheme == LIST && OpenStartsPass::suits(tables))
      open_starts_ = arena.make<OpenStartsPass>(tables, *lists.network, *lists.profiles, *partial_);
#endif
  }

  int size() const { return size_; }

  // Decodes at most `size()` rows, whose modes are in place. One with a gene outside [0, 1] gets
  // the makespan INVALID.
  void priority_passes(const u32* const* rows, int count) {
    bool together = size_ > 1 && count >= size_ / SPARSEST;
    for (int i = 0; together && i < count; ++i)
      together = are_genes(rows[i], gene_count(scheme_, tables_.n));
    if (!together) {
      for (int i = 0; i < count; ++i) makespan[i] = priority_pass(rows[i], i);
      return;
    }
#if VECTOR_BITS > 128
    if (by_earliest_) return survey(*by_earliest_, rows, count);
    if (by_ready_) return survey(*by_ready_, rows, count);
#endif
    priorities_->take_delays(rows, count, order(0), stride());
    priorities_->rank(rows, count, decoder_.keys(), partial_->urgency());
    lanes_->run(*priorities_, count, *this);
  }

  // Runs `Decoder::ordered_pass` on the first `count` lists, in their modes.
  void ordered_passes(int count) {
    for (int i = 0; i < count; ++i) {
      if (has_modes(tables_)) copy(modes(i), tables_.n, decoder_.modes());
      makespan[i] = decoder_.ordered_pass(order(i), finish(i));
    }
  }

  // Runs `Decoder::look_ahead_pass` on the first `count` lists, in their directions and modes.
  void look_ahead_passes(int count, int handicap_rate, bool by_ready) {
#if VECTOR_BITS == 512
    if (open_starts_ && !by_ready && count <= OpenStartsPass::MOST) {
      look_ahead_->begin(order(0), stride(), count, handicap_rate, by_ready, partial_->urgency());
      return open_starts_->run(*look_ahead_, count, *this);
    }
#endif
    if (lanes_ && count >= FEW && tables_.n <= MOST_IN_LANES) {
      look_ahead_->begin(order(0), stride(), count, handicap_rate, by_ready, partial_->urgency());
      return lanes_->run(*look_ahead_, count, *this);
    }
    for (int i = 0; i < count; ++i) {
      if (has_modes(tables_)) copy(modes(i), tables_.n, decoder_.modes());
      makespan[i] =
          decoder_.look_ahead_pass(order(i), finish(i), direction[i], handicap_rate, by_ready);
    }
  }

 private:
  static constexpr int SPARSEST = 4;  // lanes per row, beyond which rows are quicker one by one
  static constexpr int FEW = 3;       // fewer individuals are quicker one by one
  // Activities. Lanes look at every candidate in every step, where a lone pass skips most.
  static constexpr int MOST_IN_LANES = 512;

  // A survey fills all its lanes, so the idle ones repeat the first.
  template <class Survey>
  void survey(Survey& pass, const u32* const* rows, int count) {
    const u32* lanes[Survey::SIZE];
    for (int i = 0; i < Survey::SIZE; ++i) lanes[i] = rows[i < count ? i : 0];
    if (has_modes(tables_))
      for (int i = count; i < Survey::SIZE; ++i) copy(modes(0), tables_.n, modes(i));
    pass.run(lanes, *this);
  }

  int priority_pass(const u32* genes, int i) {
    if (has_modes(tables_)) copy(modes(i), tables_.n, decoder_.modes());
#if VECTOR_BITS == 512
    if (wide_pass_) {
      if (!decoder_.rank_activities(scheme_, delay_scale_, genes)) return INVALID;
      return wide_pass_->pass(decoder_.entries(), order(i), finish(i));
    }
#endif
    return decoder_.priority_pass(scheme_, delay_scale_, genes, order(i), finish(i));
  }

  const Tables& tables_;
  Decoder<Profile>& decoder_;
  int scheme_;
  float delay_scale_;
  int size_ = 1;
  PartialSchedules* partial_ = nullptr;
  CandidatePass* lanes_ = nullptr;
  PriorityLanes* priorities_ = nullptr;
  LookAheadLanes* look_ahead_ = nullptr;
#if VECTOR_BITS > 128
  EarliestSurvey* by_earliest_ = nullptr;
  ReadySurvey* by_ready_ = nullptr;
#endif
#if VECTOR_BITS == 512
  WideNetworkPass* wide_pass_ = nullptr;
  OpenStartsPass* open_starts_ = nullptr;
#endif
};

}  // namespace rcpsp::TARGET
