// The CPU's kernels. The build compiles this file once per vector path, as namespace TARGET.
#include "../common/evaluation.h"
#include "../common/ga_rkv.h"
#include "../common/memetic_select.h"
#include "group.h"

namespace rcpsp::TARGET {
namespace {

template <class Profile>
class Kernels final : public Worker {
 public:
  Kernels(const Tables& tables, Arena& arena) : n_(tables.n), group_(tables, arena) {}

  void evaluate(Evaluation& task, Feed& rows) override {
    stream(task, rows, [](int) { return true; });
  }

  void raise(Search& search, Stage first, Stage last, Feed& children) override {
    const auto runs = [&](Stage stage) { return first <= stage && stage <= last; };
    if (search.algorithm == MEMETIC) {
      Memetic& m = reinterpret_cast<Memetic&>(search);
      for (Feed::Range r; r = children.take(group_.size()), r.begin < r.end;) {
        if (runs(BREED))
          for (int i = r.begin; i < r.end; ++i) memetic::breed(m, i, group_.decoder.keys());
        if (runs(DECODE)) decode(m, r);
        if (runs(ASSESS))
          for (int i = r.begin; i < r.end; ++i) memetic::assess(m, i, group_.decoder);
      }
    } else if (runs(BREED) || runs(DECODE)) {
      GaRkv& ga = reinterpret_cast<GaRkv&>(search);
      stream(ga.offspring, children, [&](int child) {
        if (runs(BREED)) ga_rkv::breed(ga, child);
        return runs(DECODE) && child >= ga_rkv::copied(ga);
      });
    }
  }

  void select(Search& search) override {
    if (search.algorithm == MEMETIC)
      memetic::select(reinterpret_cast<Memetic&>(search));
    else
      ga_rkv::select(reinterpret_cast<GaRkv&>(search));
  }

 private:
  __attribute__((noinline)) int priority_pass(int scheme, float delay_scale, const u32* genes,
                                              u16* order, int member) {
    return group_.decoder.priority_pass(scheme, delay_scale, genes, order, group_.finish(member));
  }

  // Evaluates the rows that `prepare` approves. They need differing numbers of passes, so one
  // that is done leaves its place in the group to the next.
  template <class Prepare>
  void stream(Evaluation& task, Feed& feed, Prepare prepare) {
    int rows[LANES];
    Improvement improvements[LANES];
    // Turns a member round for its next pass, or stores its result and returns false.
    const auto goes_on = [&](int i, int makespan) {
      if (improvements[i].continues(makespan, task.improve)) {
        group_.decoder.turn(group_.order(i), group_.finish(i), makespan, group_.order(i));
        group_.direction[i] = improvements[i].direction();
        return true;
      }
      store_result(task, rows[i], makespan, improvements[i].passes(), group_.finish(i));
      return false;
    };
    const auto admits = [&](int i, int row) {
      if (!prepare(row)) return false;
      rows[i] = row, improvements[i] = {}, group_.direction[i] = FORWARD;
      if (task.scheme != LIST)
        return goes_on(i, priority_pass(task.scheme, task.delay_scale, row_of(task, row), group_.order(i), i));
      return load_list(row_of(task, row), n_, group_.order(i)) || goes_on(i, INVALID);
    };

    const u32 everyone = u32((u64(1) << group_.size()) - 1);
    for (u32 busy = 0;;) {
      const u32 veterans = busy;
      while (busy != everyone) {
        const Feed::Range next = feed.take(bit_count(everyone & ~busy));
        if (next.begin == next.end) break;
        for (int row = next.begin; row < next.end; ++row)
          if (const int i = lowest_bit(~busy); admits(i, row)) busy |= 1u << i;
      }
      if (!busy) return;
      group_.pass(busy, task.scheme == LIST ? busy & ~veterans : 0, task.starts || task.improve);
      for (u32 left = busy; left; left &= left - 1)
        if (const int i = lowest_bit(left); !goes_on(i, group_.makespan[i])) busy &= ~(1u << i);
    }
  }

  void decode(Memetic& m, Feed::Range children) {
    const int count = children.end - children.begin;
    u32 lists = 0;
    for (int i = 0; i < count; ++i) {
      const int index = children.begin + i;
      u16* order = memetic::order_of(m, m.brood[index]);
      if (m.brood[index].has_genes) {
        const int makespan = priority_pass(PARAMETERIZED, m.delay_scale, memetic::genes_of(m, index), order, i);
        memetic::store_pass(m, index, makespan, group_.finish(i));
      } else {
        copy(order, n_, group_.order(i));
        group_.direction[i] = m.brood[index].direction;
        lists |= 1u << i;
      }
    }
    group_.pass(lists, 0, true);
    for (int i = 0; i < count; ++i)
      if (lists >> i & 1) memetic::store_pass(m, children.begin + i, group_.makespan[i], group_.finish(i));
  }

  int n_;
  Group<Profile> group_;
};

template <class Profile>
Worker* make(const Tables& tables, Arena& arena) {
  return new (arena.take<Kernels<Profile>>(1)) Kernels<Profile>(tables, arena);
}

}  // namespace

Worker* make_worker(const Tables& tables, Arena& arena) {
  return tables.slotted ? make<SlotProfile>(tables, arena) : make<BreakpointProfile>(tables, arena);
}

#if VECTOR_BITS == 128
int workspace_bytes(const Tables& tables, bool priorities) {
  return tables.slotted ? Workspace<SlotProfile>(tables, priorities).bytes
                        : Workspace<BreakpointProfile>(tables, priorities).bytes;
}
#endif

}  // namespace rcpsp::TARGET
