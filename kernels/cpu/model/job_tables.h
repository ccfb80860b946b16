// The two tables of a single-mode PSPLIB file, if there is nothing unusual about them.
#pragma once
#include <string_view>

#include "../../common/layout.h"

namespace rcpsp {

// Whole numbers between spaces and line ends.
class NumberScanner {
 public:
  static constexpr i64 NONE = -1;

  explicit NumberScanner(std::string_view text) : at_(text.data()), end_(at_ + text.size()) {}

  // NONE if there is anything else, or nothing.
  i64 next() {
    constexpr int MOST_DIGITS = 9;
    skip_spacing();
    const char* first = at_;
    i64 number = 0;
    for (; at_ < end_ && *at_ >= '0' && *at_ <= '9' && at_ - first < MOST_DIGITS; ++at_)
      number = 10 * number + (*at_ - '0');
    return at_ > first && (at_ == end_ || is_spacing(*at_)) ? number : NONE;
  }

  bool is_at_end() {
    skip_spacing();
    return at_ == end_;
  }

 private:
  static bool is_spacing(char letter) { return letter == ' ' || letter == '\n'; }

  void skip_spacing() {
    while (at_ < end_ && is_spacing(*at_)) ++at_;
  }

  const char *at_, *end_;
};

// Each row is a job's number, 1 for its modes, and its counted successors. Jobs are numbered from
// 1, the first has no predecessor and the last no successor. `arcs` gets the pairs between the
// others, numbered from 0, and has room for one for every two letters. Returns how many there are,
// or -1 if the table is otherwise.
inline int scan_precedences(std::string_view text, int jobs, i64* arcs) {
  NumberScanner numbers(text);
  int count = 0;
  for (int job = 1; job <= jobs; ++job) {
    if (numbers.next() != job || numbers.next() != 1) return -1;
    const i64 successors = numbers.next();
    if (successors == NumberScanner::NONE || (job == jobs && successors)) return -1;
    for (i64 i = 0; i < successors; ++i) {
      const i64 successor = numbers.next();
      if (successor < 2 || successor > jobs) return -1;
      if (job == 1 || successor == jobs) continue;
      arcs[2 * count] = job - 2;
      arcs[2 * count + 1] = successor - 2;
      ++count;
    }
  }
  return numbers.is_at_end() ? count : -1;
}

// Each row is a job's number, the mode 1, and `width` amounts, which go to `rows`. Tells whether
// the table is so.
inline bool scan_requests(std::string_view text, int jobs, int width, i64* rows) {
  NumberScanner numbers(text);
  for (int job = 1; job <= jobs; ++job) {
    if (numbers.next() != job || numbers.next() != 1) return false;
    for (int k = 0; k < width; ++k, ++rows) {
      *rows = numbers.next();
      if (*rows == NumberScanner::NONE) return false;
    }
  }
  return numbers.is_at_end();
}

}  // namespace rcpsp
