// The CPU's kernels for scenarios. The build compiles this file once per vector path.
#include "../common/policies/event_policy.h"
#include "../common/policies/evolution.h"
#include "../common/policies/profile_policy.h"
#include "thread_kernels.h"

namespace rcpsp::TARGET {
namespace {

template <class Policy>
class PolicyKernels final : public ThreadKernels {
 public:
  PolicyKernels(const Tables& tables, Arena& arena)
      : policy_(tables, tables.workspace, arena.take<u8>(tables.workspace.bytes)) {}

  void evaluate(Evaluation& task, WorkSource& bundles) override {
    // A thread that takes several of a row's bundles ranks its activities once for them all.
    constexpr int MOST_AT_ONCE = 8;
    while (true) {
      const WorkSource::Range taken = bundles.take(least(task.bundles, MOST_AT_ONCE));
      if (taken.begin >= taken.end) return;
      evaluate_bundles(task, taken.begin, taken.end, task.starts, policy_);
    }
  }

  void run_stages(SearchState& search, Stage first, Stage last, WorkSource& bundles) override {
    if (first <= DECODE && DECODE <= last)
      evaluate(reinterpret_cast<EvolutionState&>(search).trials, bundles);
  }

  void select(SearchState& search) override {
    evolution::select(reinterpret_cast<EvolutionState&>(search));
  }

 private:
  Policy policy_;
};

template <class Policy>
ThreadKernels* make(const Tables& tables, Arena& arena) {
  return arena.make<PolicyKernels<Policy>>(tables, arena);
}

}  // namespace

ThreadKernels* make_policy_kernels(const Tables& tables, int, float, Arena& arena) {
  const int method = tables.scenarios->method;
  if (method == BY_PROFILE) return make<ProfilePolicy>(tables, arena);
  if (method == BY_EVENTS) return make<EventPolicy<false>>(tables, arena);
  return make<EventPolicy<true>>(tables, arena);
}

}  // namespace rcpsp::TARGET
