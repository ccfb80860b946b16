// Where the threads, compiled once, meet the kernels, compiled once per vector path. The kernels
// use nothing from the standard library: the linker could give its inline code, built for one
// path, to all.
#pragma once
#include <new>

#include "../common/layout.h"

namespace rcpsp {

// Memory that lives as long as a worker.
class Arena {
 public:
  template <class T>
  __attribute__((always_inline)) T* take(i64 count) {
    return static_cast<T*>(allocate(count * sizeof(T)));
  }

 protected:
  ~Arena() = default;
  virtual void* allocate(u64 bytes) = 0;
};

// Hands out consecutive items to competing threads.
class Feed {
 public:
  struct Range {
    int begin, end;
  };

  // At most `count` items, and none once the work or the time has run out.
  virtual Range take(int count) = 0;

 protected:
  ~Feed() = default;
};

// One thread's kernels for one instance.
class Worker {
 public:
  virtual void evaluate(Evaluation& task, Feed& rows) = 0;
  // Takes children through the stages from `first` to `last`, among BREED, DECODE and ASSESS.
  virtual void raise(Search& search, Stage first, Stage last, Feed& children) = 0;
  virtual void select(Search& search) = 0;

 protected:
  ~Worker() = default;
};

// A worker decodes genes by one scheme, and allocates nothing once it is made.
using MakeWorker = Worker*(const Tables&, int scheme, float delay_scale, Arena&);

namespace portable {
MakeWorker make_worker;
}

namespace avx2 {
MakeWorker make_worker;
}

namespace avx512 {
MakeWorker make_worker;
}

}  // namespace rcpsp
