// The CPU's kernels. The build compiles this file once per vector path, as namespace TARGET.
#include "../common/evaluation.h"
#include "../common/searches/ga_rkv_select.h"
#include "../common/searches/memetic_select.h"
#include "passes/candidate_batch.h"

namespace rcpsp::TARGET {

void advance_scout(const MemeticState& m, int index);  // in scout_kernel.cpp

namespace {

// Hands out items that one thread has taken already.
class TakenItems final : public WorkSource {
 public:
  explicit TakenItems(Range range) : left_(range) {}

  Range take(int count) override {
    const int begin = left_.begin;
    left_.begin = least(begin + count, left_.end);
    return {begin, left_.begin};
  }

 private:
  Range left_;
};

struct Stages {
  Stage first, last;

  bool has(Stage stage) const { return first <= stage && stage <= last; }
};

template <class Profile>
class Kernels final : public ThreadKernels {
 public:
  Kernels(const Tables& tables, int scheme, float delay_scale, Arena& arena)
      : n_(tables.n),
        most_repairs_(tables.repairs),
        lists_(tables, arena),
        choosers_(tables, arena, lists_, scheme, delay_scale) {}

  void evaluate(Evaluation& task, WorkSource& rows) override {
    stream(task, rows, [](int) { return true; }, [](int) {});
  }

  void run_stages(SearchState& search, Stage first, Stage last, WorkSource& children) override {
    const Stages stages = {first, last};
    if (search.algorithm == MEMETIC)
      run_memetic(reinterpret_cast<MemeticState&>(search), stages, children);
    else
      run_ga_rkv(reinterpret_cast<GaRkvState&>(search), stages, children);
  }

  void select(SearchState& search) override {
    if (search.algorithm == GA_RKV) {
      GaRkvState& ga = reinterpret_cast<GaRkvState&>(search);
      return ga_rkv::select(ga, ga_rkv::summarise(ga));
    }
    memetic::admit(reinterpret_cast<MemeticState&>(search));
    memetic::select(reinterpret_cast<MemeticState&>(search));
  }

 private:
  // Shows `visit` the children that this thread takes, a batch at a time.
  template <class Visit>
  void for_each_batch(WorkSource& children, int size, Visit visit) {
    while (true) {
      const WorkSource::Range batch = children.take(size);
      if (batch.begin >= batch.end) return;
      visit(batch);
    }
  }

  void run_memetic(MemeticState& m, Stages stages, WorkSource& children) {
    // Scouts are few, and each is work enough for a thread.
    const int size = memetic::is_scouting(m) ? 1 : lists_.size();
    for_each_batch(children, size, [&](WorkSource::Range batch) {
      if (stages.has(BREED))
        for (int i = batch.begin; i < batch.end; ++i) breed(m, i);
      if (!memetic::has_pass(m, batch.begin)) return;
      if (stages.has(DECODE)) decode(m, batch);
      if (stages.has(ASSESS))
        for (int i = batch.begin; i < batch.end; ++i) assess(m, i);
    });
  }

  void run_ga_rkv(GaRkvState& ga, Stages stages, WorkSource& children) {
    // Breeds a child, and tells whether it is to be decoded.
    const auto prepare = [&](int child) {
      if (stages.has(BREED)) {
        i32* scratch = reinterpret_cast<i32*>(lists_.decoder.keys());
        ga_rkv::breed(ga, child, lists_.decoder.modes(), scratch);
        if (ga.sides > 1) ga_rkv::mirror(ga, child);
      }
      return stages.has(DECODE) && child >= ga_rkv::copied(ga);
    };
    const auto conclude = [&](int child) {
      if (stages.has(ASSESS)) ga_rkv::conclude(ga, child);
    };
    if (ga.sides == 1 && stages.has(DECODE))
      return stream(ga.offspring, children, prepare, conclude);

    for_each_batch(children, lists_.size(), [&](WorkSource::Range batch) {
      int first_decoded = batch.end;
      for (int child = batch.end - 1; child >= batch.begin; --child)
        if (prepare(child)) first_decoded = child;
      if (first_decoded < batch.end) {
        TakenItems forward({first_decoded, batch.end}), backward({first_decoded, batch.end});
        evaluate(ga.offspring, forward);
        mirror->evaluate(ga.mirrored, backward);
      }
      for (int child = batch.begin; child < batch.end; ++child) conclude(child);
    });
  }

  // Evaluates the rows that `prepare` approves, and shows each to `conclude`. They need differing
  // numbers of passes, so one that is done leaves its place in the group to the next.
  template <class Prepare, class Conclude>
  void stream(Evaluation& task, WorkSource& feed, Prepare prepare, Conclude conclude) {
    int rows[LANES];
    Improvement improvements[LANES];
    // Readies member i for its next pass after the one at `from`, or stores its result.
    const auto continues = [&](int i, const Schedules<Profile>& source, int from) {
      const int makespan = source.makespan[from];
      if (!goes_on<Profile::TIMED>(task, rows[i], improvements[i], makespan, source.finish(from),
                                   source.modes(from))) {
        conclude_row<Profile::TIMED>(task, rows[i], improvements[i], makespan, source.finish(from),
                                     source.modes(from));
        conclude(rows[i]);
        return false;
      }
      const int last_direction = opposite(improvements[i].direction());
      const int length = lists_.decoder.length_of(source.finish(from), last_direction, makespan);
      lists_.decoder.turn(source.order(from), source.finish(from), last_direction, length,
                          lists_.order(i));
      if (has_modes(*task.tables) && &source != &lists_)
        copy(source.modes(from), n_, lists_.modes(i));
      lists_.direction[i] = improvements[i].direction();
      lists_.end[i] = length;
      return true;
    };

    // Rows wait here for a place: those for `list` as they are, and others after their first pass.
    int waiting[LANES], next = 0, count = 0;
    const u32* upcoming = nullptr;
    const auto refill = [&] {
      const WorkSource::Range range =
          feed.take(task.scheme == LIST ? lists_.size() : choosers_.size());
      const u32* genes[LANES];
      next = 0;
      count = 0;
      const bool long_lists = task.scheme == LIST && task.item_bytes == 4;
      upcoming = long_lists && task.count - range.end >= LANES ? row_of(task, range.end) : nullptr;
      for (int row = range.begin; row < range.end; ++row) {
        if (!prepare(row)) continue;
        if (task.scheme == LIST || load_chooser(task, row, count)) {
          genes[count] = row_of(task, row);
          waiting[count] = row;
          count += 1;
        } else {
          store_result(task, row, INVALID, 0, choosers_.finish(0), nullptr);
        }
      }
      if (task.scheme == ORDERED)
        choosers_.ordered_passes(count);
      else if (task.scheme != LIST)
        choosers_.priority_passes(genes, count);
      return range.begin < range.end;
    };
    const auto admits = [&](int i, int from) {
      rows[i] = waiting[from];
      improvements[i] = {};
      if (task.scheme != LIST) return continues(i, choosers_, from);
      lists_.direction[i] = FORWARD;
      lists_.makespan[i] = INVALID;
      return (load_modes(task, rows[i], lists_.modes(i)) &&
              load_list(task, rows[i], lists_.order(i))) ||
             continues(i, lists_, i);
    };

    const u32 everyone = first_lanes(lists_.size());
    for (u32 busy = 0;;) {
      while (busy != everyone && (next < count || refill())) {
        if (next == count) continue;
        const int i = lowest_bit(~busy);
        if (admits(i, next)) busy |= 1u << i;
        next += 1;
      }
      if (!busy) return;
      if (Profile::TIMED) fill(lists_.repairs, LANES, Repairs{most_repairs_});
      lists_.pass(busy, task.starts || task.improve, upcoming);
      for_each_bit(busy, [&](int i) {
        if (Profile::TIMED) improvements[i].count(lists_.repairs[i]);
        if (!continues(i, lists_, i)) busy &= ~(1u << i);
      });
    }
  }

  // Takes a row's modes, and its list if it has one. Tells whether they are in range.
  bool load_chooser(const Evaluation& task, int row, int member) {
    if (!load_modes(task, row, choosers_.modes(member))) return false;
    return task.scheme != ORDERED || load_list(task, row, choosers_.order(member));
  }

  void breed(MemeticState& m, int index) {
    if (memetic::is_scouting(m)) return advance_scout(m, index);
    Child& child = m.children[index];
    if (child.passes) return;
    Decoder<Profile>& decoder = lists_.decoder;
    u16* list = decoder.order();
    if (memetic::is_founding(m))
      memetic::make_founder(m, index, child, decoder);
    else
      memetic::mate(m, index, child, list, reinterpret_cast<u16*>(decoder.keys()));
    copy(list, n_, memetic::order_of(m, child));
  }

  void assess(MemeticState& m, int index) {
    Child& child = m.children[index];
    memetic::assess(m, index, child, lists_.decoder, memetic::order_of(m, child),
                    m.finishes + memetic::offset(m, index, child.direction));
  }

  // Children that keep to their lists and children that look ahead each fill a batch from lane 0.
  void decode(MemeticState& m, WorkSource::Range children) {
    int listed[LANES], looking[LANES], listed_count = 0, looking_count = 0;
    for (int index = children.begin; index < children.end; ++index) {
      const Child& child = m.children[index];
      if (child.handicap_rate == NO_LOOK_AHEAD) {
        load_child(m, child, lists_, listed_count);
        lists_.end[listed_count] = memetic::end_of(m, index, child);
        lists_.repairs[listed_count] = memetic::repairs_for(m, child);
        listed[listed_count] = index;
        listed_count += 1;
      } else {
        load_child(m, child, choosers_, looking_count);
        looking[looking_count] = index;
        looking_count += 1;
      }
    }
    lists_.pass(first_lanes(listed_count), true);
    for (int i = 0; i < listed_count; ++i)
      memetic::store_pass(m, listed[i], m.children[listed[i]], lists_.makespan[i], lists_.finish(i),
                          lists_.repairs[i]);
    if (!looking_count) return;

    // All that look ahead in one generation are founders, or none is, so they have one rate.
    choosers_.look_ahead_passes(looking_count, m.children[looking[0]].handicap_rate, m.by_ready);
    for (int i = 0; i < looking_count; ++i) {
      Child& child = m.children[looking[i]];
      copy(choosers_.order(i), n_, memetic::order_of(m, child));
      memetic::store_pass(m, looking[i], child, choosers_.makespan[i], choosers_.finish(i), {});
    }
  }

  void load_child(const MemeticState& m, const Child& child, Schedules<Profile>& batch,
                  int member) {
    copy(memetic::order_of(m, child), n_, batch.order(member));
    if (has_modes(*m.search.tables))
      copy(memetic::modes_of(m, child.record), n_, batch.modes(member));
    batch.direction[member] = child.direction;
  }

  int n_, most_repairs_;
  ListBatch<Profile> lists_;
  CandidateBatch<Profile> choosers_;
};

template <class Profile>
ThreadKernels* make(const Tables& tables, int scheme, float delay_scale, Arena& arena) {
  return arena.make<Kernels<Profile>>(tables, scheme, delay_scale, arena);
}

}  // namespace

ThreadKernels* make_kernels(const Tables& tables, int scheme, float delay_scale, Arena& arena) {
  if (tables.timed) return make<TimedProfile>(tables, scheme, delay_scale, arena);
  return (tables.slotted ? make<SlotProfile> : make<BreakpointProfile>)(tables, scheme, delay_scale,
                                                                        arena);
}

}  // namespace rcpsp::TARGET
