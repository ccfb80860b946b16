// Ways of handing out a phase's items to threads.
#pragma once
#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <thread>
#include <vector>

#include "driver.h"
#include "worker.h"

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
class Counter final : public Feed {
 public:
  explicit Counter(int count, Interrupt interrupt = nullptr, double seconds = FOREVER)
      : count_(count), interrupt_(interrupt), seconds_(seconds) {}

  Range take(int count) override {
    const double now = watch_.seconds();
    if (interrupt_ && std::this_thread::get_id() == caller_ && now > asked_ + ASKING_SECONDS)
      asked_ = now, interrupted_ = interrupted_ || interrupt_();
    if ((interrupted_ || now > seconds_) && next_ > 0) return {0, 0};
    const i64 begin = next_.fetch_add(count);
    return {int(std::min(begin, count_)), int(std::min(begin + count, count_))};
  }

  int taken() const { return int(std::min<i64>(next_, count_)); }

 private:
  static constexpr double ASKING_SECONDS = 0.1;

  alignas(64) std::atomic<i64> next_{0};
  std::atomic<bool> interrupted_{false};
  i64 count_;
  Interrupt interrupt_;
  double seconds_, asked_ = 0;
  std::thread::id caller_ = std::this_thread::get_id();
  Stopwatch watch_;
};

// Each thread takes from a share of its own, and then from the others'. From one generation to the
// next it so meets the same children, which are still in its cache. It cannot be cut short.
class Shares {
 public:
  explicit Shares(int threads) : shares_(threads) {}

  void divide(int count) {
    const i64 threads = shares_.size(), groups = (i64(count) + GROUP - 1) / GROUP;
    for (int i = 0; i < threads; ++i) {
      shares_[i].next = groups * i / threads * GROUP;
      shares_[i].end = std::min<i64>(groups * (i + 1) / threads * GROUP, count);
    }
  }

  class Taker final : public Feed {
   public:
    Taker(Shares& all, int member) : all_(all), member_(member) {}

    Range take(int count) override {
      for (const int threads = int(all_.shares_.size()); emptied_ < threads; ++emptied_) {
        Share& share = all_.shares_[(member_ + emptied_) % threads];
        if (share.next >= share.end) continue;
        if (const i64 begin = share.next.fetch_add(count); begin < share.end)
          return {int(begin), int(std::min(begin + count, share.end))};
      }
      return {0, 0};
    }

   private:
    Shares& all_;
    int member_, emptied_ = 0;
  };

 private:
  static constexpr int GROUP = 32;  // the most lanes of any path

  struct alignas(128) Share {
    std::atomic<i64> next;
    i64 end;
  };

  std::vector<Share> shares_;
};

}  // namespace rcpsp
