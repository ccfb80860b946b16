#include "dispatch.h"

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "threads/thread_pool.h"
#include "threads/work_queue.h"
#include "threads/work_stealing.h"

namespace rcpsp {
namespace {

struct Path {
  const char* name;
  MakeKernels* make_kernels;
  MakeKernels* make_policy_kernels;
};

std::vector<Path> supported_paths() {
  std::vector<Path> paths;
#ifdef X86_PATHS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd"))
      paths.push_back({"avx512", avx512::make_kernels, avx512::make_policy_kernels});
    paths.push_back({"avx2", avx2::make_kernels, avx2::make_policy_kernels});
  }
#endif
  paths.push_back({"portable", portable::make_kernels, portable::make_policy_kernels});
  return paths;
}

// One allocation per array, so that AddressSanitizer sees an overrun of any of them.
class KernelsPerThread final : public Arena {
 public:
  KernelsPerThread(const Evaluation& task, const std::string& path, int count,
                   const Tables* mirror = nullptr) {
    static const std::vector<Path> paths = supported_paths();
    for (const Path& known : paths)
      for (int i = 0; known.name == path && i < count; ++i) {
        MakeKernels* make = task.tables->scenarios ? known.make_policy_kernels : known.make_kernels;
        kernels_.push_back(make(*task.tables, task.scheme, task.delay_scale, *this));
        if (mirror)
          kernels_[i]->mirror = known.make_kernels(*mirror, task.scheme, task.delay_scale, *this);
      }
    if (kernels_.empty()) throw std::invalid_argument("no vector path " + path);
  }

  ThreadKernels& operator[](int member) const { return *kernels_[member]; }
  int size() const { return int(kernels_.size()); }

 private:
  static constexpr std::align_val_t ALIGNMENT{128};

  struct Free {
    void operator()(void* block) const { operator delete(block, ALIGNMENT); }
  };

  void* allocate(u64 bytes) override {
    blocks_.emplace_back();
    blocks_.back().reset(operator new(bytes, ALIGNMENT));
    return blocks_.back().get();
  }

  std::vector<std::unique_ptr<void, Free>> blocks_;
  std::vector<ThreadKernels*> kernels_;
};

// Work stealing heeds neither the clock nor Ctrl-C, so it takes only generations as short as this.
constexpr double STEALING_SECONDS = 0.02;
// And only while so many of them still fit before the deadline.
constexpr int STEALING_MARGIN = 4;

// How a search decodes genes.
Evaluation genes_of(const SearchState& search) {
  if (search.algorithm == GA_RKV) return reinterpret_cast<const GaRkvState&>(search).offspring;
  if (search.algorithm == EVOLUTION) return reinterpret_cast<const EvolutionState&>(search).trials;
  Evaluation lists = {};
  lists.bundles = 1;
  lists.tables = search.tables;
  lists.scheme = LIST;
  return lists;
}

const Tables* mirror_of(const SearchState& search) {
  return search.algorithm == GA_RKV ? reinterpret_cast<const GaRkvState&>(search).mirrored.tables
                                    : nullptr;
}

// A thread is worth its start-up from a few thousand placements on. Those of a search serve many
// generations, where those of an evaluation serve one call.
constexpr int PLACEMENTS_PER_SEARCHER = 1900, PLACEMENTS_PER_EVALUATOR = 7600;

int useful_threads(const Evaluation& task, i64 items, int placements_per_thread, int threads) {
  const i64 passes = items * std::max(task.scenarios, 1) / task.bundles;
  const i64 worthwhile = std::min(items, passes * task.tables->n / placements_per_thread);
  return int(std::clamp<i64>(worthwhile, 1, threads));
}

}  // namespace

std::vector<std::string> vector_paths() {
  std::vector<std::string> names;
  for (const Path& path : supported_paths()) names.push_back(path.name);
  return names;
}

void evaluate(Evaluation& task, const std::string& path, int threads, Interrupt interrupt) {
  const int count = task.count * task.bundles;
  const KernelsPerThread kernels(task, path,
                                 useful_threads(task, count, PLACEMENTS_PER_EVALUATOR, threads));
  WorkQueue items(count, interrupt);
  ThreadPool(kernels.size()).run([&](int member) { kernels[member].evaluate(task, items); });
}

void advance(SearchState& search, i64 generations, double slice, double deadline,
             const std::string& path, int threads, Interrupt interrupt) {
  const Stopwatch watch;
  const Evaluation genes = genes_of(search);
  const bool is_memetic = search.algorithm == MEMETIC;
  // A slice may begin with the few scouts, and go on to whole generations.
  const int most_children =
      is_memetic ? reinterpret_cast<MemeticState&>(search).most_children : search.child_count;
  const int useful = useful_threads(genes, most_children, PLACEMENTS_PER_SEARCHER, threads);
  const KernelsPerThread kernels(genes, path, useful, mirror_of(search));
  ThreadPool pool(kernels.size());
  // GA-RKV's children do not outlast a generation, and its threads hold several ranges at once.
  const bool steals = is_memetic && kernels.size() > 1;
  WorkStealing stealing(kernels.size(), steals ? most_children : 0);
  for (double took = FOREVER; generations > 0 && search.progress.stop == RUNNING; --generations) {
    const double begin = watch.seconds();
    const int planned = search.child_count;
    if (steals && took < std::min(STEALING_SECONDS, (deadline - begin) / STEALING_MARGIN)) {
      stealing.begin(planned);
      pool.run([&](int member) { stealing.run(search, kernels[member], member); });
    } else {
      WorkQueue children(planned, interrupt, deadline - begin);
      pool.run([&](int member) { kernels[member].run_stages(search, BREED, ASSESS, children); });
      search.child_count = children.taken();
    }
    const bool cut_short = search.child_count < planned;
    took = watch.seconds() - begin;
    kernels[0].select(search);
    if (cut_short && search.progress.stop != BOUND) search.progress.stop = TIME;
    if (watch.seconds() >= std::min(slice, deadline)) break;
  }
}

void run_stage(SearchState& search, Stage stage, const std::string& path) {
  const KernelsPerThread kernels(genes_of(search), path, 1);
  WorkQueue children(search.child_count);
  if (stage == SELECT)
    kernels[0].select(search);
  else
    kernels[0].run_stages(search, stage, stage, children);
}

}  // namespace rcpsp
