#include "driver.h"

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "counter.h"
#include "crew.h"
#include "relay.h"

namespace rcpsp {
namespace {

struct Path {
  const char* name;
  MakeWorker* make_worker;
};

std::vector<Path> supported_paths() {
  std::vector<Path> paths;
#ifdef X86_PATHS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd"))
      paths.push_back({"avx512", avx512::make_worker});
    paths.push_back({"avx2", avx2::make_worker});
  }
#endif
  paths.push_back({"portable", portable::make_worker});
  return paths;
}

// One allocation per array, so that AddressSanitizer sees an overrun of any of them.
class Workers final : public Arena {
 public:
  Workers(const Evaluation& task, const std::string& path, int count) {
    static const std::vector<Path> paths = supported_paths();
    for (const Path& known : paths)
      for (int i = 0; known.name == path && i < count; ++i)
        workers_.push_back(known.make_worker(*task.tables, task.scheme, task.delay_scale, *this));
    if (workers_.empty()) throw std::invalid_argument("no vector path " + path);
  }

  Worker& operator[](int member) const { return *workers_[member]; }
  int size() const { return int(workers_.size()); }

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
  std::vector<Worker*> workers_;
};

// A relay heeds neither the clock nor Ctrl-C, so it takes only generations as short as this.
constexpr double BRIEF_SECONDS = 0.02;

// How a search decodes genes.
Evaluation genes_of(const Search& search) {
  if (search.algorithm == GA_RKV) return reinterpret_cast<const GaRkv&>(search).offspring;
  Evaluation founders = {};
  const Memetic& m = reinterpret_cast<const Memetic&>(search);
  founders.tables = search.tables, founders.scheme = m.scheme, founders.delay_scale = m.delay_scale;
  return founders;
}

// A thread is worth its start-up from a few thousand placements on.
int useful_threads(const Tables& tables, i64 items, int threads) {
  return int(std::clamp<i64>(std::min(items, items * tables.n / 1900), 1, threads));
}

}  // namespace

std::vector<std::string> vector_paths() {
  std::vector<std::string> names;
  for (const Path& path : supported_paths()) names.push_back(path.name);
  return names;
}

void evaluate(Evaluation& task, const std::string& path, int threads, Interrupt interrupt) {
  const Workers workers(task, path, useful_threads(*task.tables, task.count / 4, threads));
  Counter rows(task.count, interrupt);
  Crew(workers.size()).run([&](int member) { workers[member].evaluate(task, rows); });
}

void advance(Search& search, i64 generations, double slice, double deadline,
             const std::string& path, int threads, Interrupt interrupt) {
  const Stopwatch watch;
  const Workers workers(genes_of(search), path,
                        useful_threads(*search.tables, search.children, threads));
  Crew crew(workers.size());
  // GA-RKV's children do not outlast a generation, and its workers hold several ranges at once.
  const bool relayed = search.algorithm == MEMETIC && workers.size() > 1;
  Relay relay(workers.size(), relayed ? reinterpret_cast<Memetic&>(search).brood_size : 0);
  for (double took = FOREVER; generations > 0 && search.progress.stop == RUNNING; --generations) {
    const double begin = watch.seconds();
    const int planned = search.children;
    if (relayed && took < std::min(BRIEF_SECONDS, (deadline - begin) / 4)) {
      relay.begin(planned);
      crew.run([&](int member) { relay.run(search, workers[member], member); });
    } else {
      Counter children(planned, interrupt, deadline - begin);
      crew.run([&](int member) { workers[member].raise(search, BREED, ASSESS, children); });
      search.children = children.taken();
    }
    const bool cut_short = search.children < planned;
    took = watch.seconds() - begin;
    workers[0].select(search);
    if (cut_short && search.progress.stop != BOUND) search.progress.stop = TIME;
    if (watch.seconds() >= std::min(slice, deadline)) break;
  }
}

void run_stage(Search& search, Stage stage, const std::string& path) {
  const Workers workers(genes_of(search), path, 1);
  Counter children(search.children);
  if (stage == SELECT)
    workers[0].select(search);
  else
    workers[0].raise(search, stage, stage, children);
}

}  // namespace rcpsp
