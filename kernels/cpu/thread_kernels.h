// Where the threads, compiled once, meet the kernels, compiled once per vector path. The kernels
// use nothing from the standard library: the linker could give its inline code, built for one
// path, to all.
#pragma once
#include <new>

#include "../common/layout.h"

namespace rcpsp {

// Memory that lives as long as the kernels.
class Arena {
 public:
  template <class T>
  __attribute__((always_inline)) T* take(i64 count) {
    return static_cast<T*>(allocate(count * sizeof(T)));
  }

  template <class T, class... Arguments>
  __attribute__((always_inline)) T* make(Arguments&&... arguments) {
    return new (take<T>(1)) T(arguments...);
  }

 protected:
  ~Arena() = default;
  virtual void* allocate(u64 bytes) = 0;
};

// Hands out consecutive items to competing threads.
class WorkSource {
 public:
  struct Range {
    int begin, end;
  };

  // At most `count` items, and none once the work or the time has run out.
  virtual Range take(int count) = 0;

 protected:
  ~WorkSource() = default;
};

// One thread's kernels for one instance.
class ThreadKernels {
 public:
  virtual void evaluate(Evaluation& task, WorkSource& rows) = 0;
  // Takes children through the stages from `first` to `last`, among BREED, DECODE and ASSESS.
  virtual void run_stages(SearchState& search, Stage first, Stage last, WorkSource& children) = 0;
  virtual void select(SearchState& search) = 0;

  ThreadKernels* mirror = nullptr;  // for the reversed network, if a search decodes on that too

 protected:
  ~ThreadKernels() = default;
};

// Kernels decode genes by one scheme, and allocate nothing once they are made. Those for
// policies serve tables with scenarios, and their items of work are bundles.
using MakeKernels = ThreadKernels*(const Tables&, int scheme, float delay_scale, Arena&);

namespace portable {
MakeKernels make_kernels, make_policy_kernels;
}

namespace avx2 {
MakeKernels make_kernels, make_policy_kernels;
}

namespace avx512 {
MakeKernels make_kernels, make_policy_kernels;
}

}  // namespace rcpsp
