// Hands out a phase's items to threads, until a deadline or Ctrl-C.
#pragma once
#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <thread>

#include "../dispatch.h"
#include "../thread_kernels.h"

namespace rcpsp {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - begin_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point begin_ = Clock::now();
};

constexpr double FOREVER = std::numeric_limits<double>::infinity();

// Items go out in order, so those taken before the deadline are a prefix, and never an empty one.
class WorkQueue final : public WorkSource {
 public:
  explicit WorkQueue(int count, Interrupt interrupt = nullptr, double seconds = FOREVER)
      : count_(count), interrupt_(interrupt), seconds_(seconds) {}

  Range take(int count) override {
    const double now = watch_.seconds();
    if (interrupt_ && std::this_thread::get_id() == caller_ && now > asked_ + ASKING_SECONDS) {
      asked_ = now;
      interrupted_ = interrupted_ || interrupt_();
    }
    if ((interrupted_ || now > seconds_) && next_ > 0) return {0, 0};
    const i64 begin = next_.fetch_add(count);
    return {int(std::min(begin, count_)), int(std::min(begin + count, count_))};
  }

  int taken() const { return int(std::min<i64>(next_, count_)); }

 private:
  // Asking takes the GIL, and Ctrl-C can wait so long.
  static constexpr double ASKING_SECONDS = 0.1;

  alignas(64) std::atomic<i64> next_{0};
  std::atomic<bool> interrupted_{false};
  i64 count_;
  Interrupt interrupt_;
  double seconds_, asked_ = 0;
  std::thread::id caller_ = std::this_thread::get_id();
  Stopwatch watch_;
};

}  // namespace rcpsp
