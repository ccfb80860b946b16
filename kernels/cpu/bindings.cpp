// The Python bindings. An address is that of a struct of layout.h, which backends/layout has built.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <charconv>

#include "dispatch.h"
#include "model/criticality.h"
#include "model/job_tables.h"
#include "model/lower_bounds.h"
#include "model/network.h"
#include "row_stream.h"
#include "rows.h"

namespace nb = nanobind;
using namespace rcpsp;

namespace {

// An array, which is contiguous unless `flags` allow otherwise. The buffer protocol is several
// times quicker than nanobind's own import.
class Buffer {
 public:
  explicit Buffer(nb::handle array, int flags = PyBUF_C_CONTIGUOUS) {
    if (PyObject_GetBuffer(array.ptr(), &view_, flags)) throw nb::python_error();
  }
  Buffer(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(&view_); }

  void* bytes() const { return view_.buf; }
  u64 item_bytes() const { return view_.itemsize; }
  i64 size() const { return view_.len / view_.itemsize; }
  int extent(int axis = 0) const { return axis < view_.ndim ? int(view_.shape[axis]) : 0; }

  template <class T>
  Matrix<T> matrix() const {
    const auto step = [&](int axis) { return i64(view_.strides[axis] / view_.itemsize); };
    return {static_cast<const T*>(view_.buf), extent(0), extent(1), step(0), step(1)};
  }

 private:
  Py_buffer view_;
};

template <class T>
class Array : public Buffer {
 public:
  explicit Array(nb::handle array) : Buffer(array) {
    if (item_bytes() != sizeof(T)) throw nb::type_error("an array has items of the wrong size");
  }

  T* data() const { return static_cast<T*>(bytes()); }
};

// Between arrays of one type and shape.
void copy_into(nb::handle array, nb::handle into) {
  const Buffer rows(array, PyBUF_STRIDES), target(into);
  if (rows.size() != target.size() || rows.item_bytes() != target.item_bytes())
    throw nb::value_error("the arrays differ in size");
  const nb::gil_scoped_release without_gil;
  if (rows.item_bytes() == sizeof(u8)) return copy_rows(rows.matrix<u8>(), target.bytes());
  if (rows.item_bytes() == sizeof(u16)) return copy_rows(rows.matrix<u16>(), target.bytes());
  if (rows.item_bytes() == sizeof(u32)) return copy_rows(rows.matrix<u32>(), target.bytes());
  throw nb::type_error("kernels read no rows of this type");
}

template <class From>
void narrow_to_numbers(const Buffer& rows, const Buffer& target) {
  if (target.item_bytes() == sizeof(u8))
    convert_rows<u8, narrow_numbers<From, u8>>(rows.matrix<From>(), target.bytes());
  else
    convert_rows<u16, narrow_numbers<From, u16>>(rows.matrix<From>(), target.bytes());
}

void narrow_to_genes(const Buffer& rows, const Buffer& target) {
  const u64 bytes = rows.item_bytes();
  if (bytes == sizeof(u16))
    return convert_rows<float, widen_genes>(rows.matrix<u16>(), target.bytes());
  if (bytes == sizeof(double))
    return convert_rows<float, narrow_genes>(rows.matrix<double>(), target.bytes());
  if (bytes == sizeof(long double))
    return convert_rows<float, narrow_long_genes>(rows.matrix<long double>(), target.bytes());
  throw nb::type_error("rows of this type cannot be narrowed to genes");
}

// `kind` is NumPy's letter for the rows' type. The target's items are genes if they have four
// bytes, and else numbers. Wide whole numbers are read as unsigned, which makes the negative ones
// too large.
void narrow(nb::handle array, char kind, nb::handle into) {
  const Buffer rows(array, PyBUF_STRIDES), target(into);
  if (rows.size() != target.size()) throw nb::value_error("the arrays differ in size");
  const u64 bytes = rows.item_bytes();
  const nb::gil_scoped_release without_gil;
  if (kind == 'f' && target.item_bytes() == sizeof(float)) return narrow_to_genes(rows, target);
  if (kind == 'f' && bytes == sizeof(float)) return narrow_to_numbers<float>(rows, target);
  if (kind == 'f' && bytes == sizeof(double)) return narrow_to_numbers<double>(rows, target);
  if (kind == 'f' && bytes == sizeof(long double))
    return narrow_to_numbers<long double>(rows, target);
  if (kind == 'i' && bytes == 1) return narrow_to_numbers<signed char>(rows, target);
  if (bytes == sizeof(u32)) return narrow_to_numbers<u32>(rows, target);
  if (bytes == sizeof(u64)) return narrow_to_numbers<u64>(rows, target);
  throw nb::type_error("rows of this type cannot be narrowed");
}

// The arrays of an `Instance`.
struct InstanceArrays {
  explicit InstanceArrays(nb::handle instance)
      : durations(instance.attr("durations")),
        demands(instance.attr("demands")),
        capacities(instance.attr("capacities")),
        arcs(instance.attr("precedences")),
        gaps(instance.attr("gaps")),
        releases(instance.attr("releases")),
        changes(instance.attr("capacity_changes")) {}

  Project project() const {
    return {durations.extent(), capacities.extent(), arcs.extent(),     changes.extent(),
            durations.data(),   demands.data(),      capacities.data(), arcs.data(),
            gaps.data(),        releases.data(),     changes.data()};
  }

  Array<const i32> durations, demands, capacities, arcs, gaps, releases, changes;
};

// An array of one or two dimensions as JSON, without spaces.
std::string json_list(const Array<const i32>& table) {
  constexpr int MOST_DIGITS = 11, MOST_PUNCTUATION = 3;  // per number, with its sign
  const int width = table.extent(1), count = table.extent() * std::max(width, 1);
  const int depth = width > 0 ? 2 : 1;
  std::string text((MOST_DIGITS + MOST_PUNCTUATION) * count + 2 * depth, '[');
  char* end = text.data() + depth;
  for (int i = 0; i < count; ++i) {
    if (i) end = width && i % width == 0 ? std::copy_n("],[", 3, end) : std::copy_n(",", 1, end);
    end = std::to_chars(end, end + MOST_DIGITS, table.data()[i]).ptr;
  }
  text.resize(std::fill_n(end, depth, ']') - text.data());
  return text;
}

// `all_starts` has a row for each schedule, and `all_ticks` a column.
void count_critical(nb::handle first_link, nb::handle links, nb::handle releases, nb::handle needs,
                    nb::handle previous, nb::handle all_starts, nb::handle all_ticks, double tick,
                    nb::handle counts) {
  const Array<const u8> needed(needs);
  const Array<const double> starts(all_starts);
  const Array<const i32> ticks(all_ticks);
  const Array<i64> totals(counts);
  const int n = totals.extent();
  CriticalChains chains({n, needed.extent(1), Array<i64>(first_link).data(),
                         Array<i64>(links).data(), Array<i64>(releases).data(), needed.data(),
                         Array<i64>(previous).data()});
  const nb::gil_scoped_release without_gil;
  const i64 count = starts.extent();
  for (i64 s = 0; s < count; ++s) {
    const auto duration = [&](int j) { return ticks.data()[j * count + s] * tick; };
    chains.count(starts.data() + s * n, duration, totals.data());
  }
}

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
      advance(at<SearchState>(search), generations, slice, deadline, path, threads, interrupted);
    });
    return at<SearchState>(search).progress.stop != RUNNING;
  });
  module.def(
      "run_stage",
      [](std::uintptr_t search, int stage, const std::string& path) {
        run_stage(at<SearchState>(search), Stage(stage), path);
      },
      without_gil);
  module.def("count_critical", count_critical);
  module.def("copy_into", copy_into);
  module.def("narrow", narrow);
  module.def("scan_precedences", [](std::string_view text, int jobs, nb::handle arcs) {
    return scan_precedences(text, jobs, Array<i64>(arcs).data());
  });
  module.def("scan_requests", [](std::string_view text, nb::handle table) {
    const Array<i64> rows(table);
    return scan_requests(text, rows.extent(), rows.extent(1), rows.data());
  });
  module.def("json_list", [](nb::handle table) { return json_list(Array<const i32>(table)); });
  module.def("walk_network", [](nb::handle durations, nb::handle pairs, nb::handle gaps,
                                nb::handle results) {
    const Array<i64> own(durations), arcs(pairs), out(results);
    const int n = own.extent();
    return walk_network(n, own.data(), arcs.extent(), arcs.data(), Array<i64>(gaps).data(),
                        out.data(), out.data() + n, out.data() + 2 * n);
  });
  module.def("number_structures", [](nb::handle pairs, nb::handle activities) {
    const Array<i64> arcs(pairs), order(activities);
    return CycleStructures(order.extent(), arcs.extent(), arcs.data()).numbers(order.data());
  });
  module.def("lengthen_paths", [](nb::handle table, nb::handle events) {
    const Array<i64> arcs(table), times(events);
    const nb::gil_scoped_release without_gil;
    return lengthen_paths(arcs.extent(), reinterpret_cast<const EventArc*>(arcs.data()),
                          times.extent(), times.data());
  });
  module.def("link_activities", [](nb::handle instance, nb::handle activities,
                                   nb::handle first_link, nb::handle links) {
    link_activities(InstanceArrays(instance).project(), Array<Activity>(activities).data(),
                    Array<i32>(first_link).data(), Array<u16>(links).data());
  });
  module.def(
      "raise_bound", [](int bound, int most, nb::handle instance, nb::handle ordered_arcs,
                        nb::handle ordered_gaps, nb::handle latest_finishes, int most_rounds) {
        const InstanceArrays arrays(instance);
        const Array<const i32> arcs(ordered_arcs), gaps(ordered_gaps), deadlines(latest_finishes);
        Project project = arrays.project();
        project.arc_count = arcs.extent();
        project.arcs = arcs.data();
        project.gap = gaps.data();
        const nb::gil_scoped_release without_gil;
        return raise_bound(bound, most, project, deadlines.data(), most_rounds);
      });
}
