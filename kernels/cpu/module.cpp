// The Python bindings. An address is that of a struct of layout.h, which structs.py has built.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bounds.h"
#include "driver.h"

namespace nb = nanobind;
using namespace rcpsp;

namespace {

using Table = nb::ndarray<const i32, nb::c_contig, nb::device::cpu>;

template <class T>
T& at(std::uintptr_t address) {
  return *reinterpret_cast<T*>(address);
}

// Leaves a signal handler's exception pending, for `interruptibly` to raise.
bool interrupted() {
  const nb::gil_scoped_acquire with_gil;
  return PyErr_CheckSignals() != 0;
}

template <class Work>
void interruptibly(Work work) {
  {
    const nb::gil_scoped_release without_gil;
    work();
  }
  if (PyErr_Occurred()) throw nb::python_error();
}

}  // namespace

NB_MODULE(_cpu, module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.def("vector_paths", vector_paths);
  module.def("evaluate", [](std::uintptr_t task, const std::string& path, int threads) {
    interruptibly([&] { evaluate(at<Evaluation>(task), path, threads, interrupted); });
  });
  module.def("advance", [](std::uintptr_t search, i64 generations, double slice, double deadline,
                           const std::string& path, int threads) {
    interruptibly([&] {
      advance(at<Search>(search), generations, slice, deadline, path, threads, interrupted);
    });
  });
  module.def(
      "run_stage",
      [](std::uintptr_t search, int stage, const std::string& path) {
        run_stage(at<Search>(search), Stage(stage), path);
      },
      without_gil);
  module.def(
      "raise_bound",
      [](int bound, const Table& durations, const Table& demands, const Table& capacities,
         const Table& arcs) {
        return raise_bound(bound,
                           {int(durations.size()), int(capacities.size()), int(arcs.shape(0)),
                            durations.data(), demands.data(), capacities.data(), arcs.data()});
      },
      without_gil);
}
