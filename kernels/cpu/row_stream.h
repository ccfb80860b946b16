// Takes a population's entries through a conversion at the speed of memory: in blocks that stay in
// the first-level cache, with the next ones already on their way.
#pragma once
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "../common/layout.h"

namespace rcpsp {

// An array of aligned entries. Its steps are in entries, and may be negative.
template <class T>
struct Matrix {
  const T* entries;
  i64 rows, columns;
  i64 row_step, column_step;
};

constexpr int LINE_BYTES = 64;  // of the cache

// Appends bytes to an array. A large one goes past the cache, where the processor can do that:
// an ordinary store would first read the line that it replaces.
class ByteWriter {
 public:
  ByteWriter(void* to, i64 bytes) : to_(static_cast<u8*>(to)), is_large_(bytes >= LARGE_BYTES) {}
  ByteWriter(const ByteWriter&) = delete;

  ~ByteWriter() {
#ifdef __SSE2__
    _mm_sfence();  // A device, or another thread, may read the array next.
#endif
  }

  void append(const void* block, i64 bytes) {
    const u8* from = static_cast<const u8*>(block);
    i64 done = 0;
#ifdef __SSE2__
    constexpr int STEP = sizeof(__m128i);
    if (is_large_ && reinterpret_cast<std::uintptr_t>(to_) % STEP == 0)
      for (; done + STEP <= bytes; done += STEP) {
        const __m128i part = _mm_loadu_si128(reinterpret_cast<const __m128i*>(from + done));
        _mm_stream_si128(reinterpret_cast<__m128i*>(to_ + done), part);
      }
#endif
    if (done < bytes) std::memcpy(to_ + done, from + done, bytes - done);
    to_ += bytes;
  }

 private:
  static constexpr i64 LARGE_BYTES = 1 << 20;  // more than most second-level caches hold

  u8* to_;
  [[maybe_unused]] bool is_large_;
};

// Asks for the line so many entries on, which need not exist.
template <class T>
void fetch_ahead(const T* entry, i64 distance) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(entry) + distance * sizeof(T);
  __builtin_prefetch(reinterpret_cast<const void*>(address));
}

template <class T>
constexpr int ENTRIES_PER_LINE = LINE_BYTES / sizeof(T);

// The most that are shown at a time. The requests for the lines of a larger block would come in
// too long a burst.
template <class T>
constexpr int BLOCK_ENTRIES = 8 * ENTRIES_PER_LINE<T>;

// Shows `visit` the entries from `from` on, in blocks.
template <class T, class Visit>
void for_each_block(const T* from, i64 count, Visit visit) {
  constexpr int BLOCK = BLOCK_ENTRIES<T>;
  constexpr int AHEAD_BY = 8 * BLOCK;  // covers the latency of memory
  for (; count >= BLOCK; count -= BLOCK, from += BLOCK) {
    for (int i = 0; i < BLOCK; i += ENTRIES_PER_LINE<T>) fetch_ahead(from, AHEAD_BY + i);
    visit(from, BLOCK);
  }
  if (count) visit(from, int(count));
}

// Copies some rows into `band`, one after the other. It goes by columns, so that a matrix that is
// stored by them has each of its lines read once.
template <class T>
void gather_band(const Matrix<T>& matrix, i64 first_row, i64 rows, T* band) {
  const i64 columns = matrix.columns, step = matrix.row_step;
  for (i64 column = 0; column < columns; ++column) {
    const T* from = matrix.entries + first_row * step + column * matrix.column_step;
    fetch_ahead(from, (2 * rows - 1) * step);
    for (i64 row = 0; row < rows; ++row) band[row * columns + column] = from[row * step];
  }
}

// Shows `visit` all the entries of a matrix, row after row, in blocks.
template <class T, class Visit>
void for_each_block(const Matrix<T>& matrix, Visit visit) {
  const i64 columns = matrix.columns;
  if (matrix.column_step == 1 && matrix.row_step == columns) {
    for_each_block(matrix.entries, matrix.rows * columns, visit);
  } else if (matrix.column_step == 1) {
    for (i64 row = 0; row < matrix.rows; ++row)
      for_each_block(matrix.entries + row * matrix.row_step, columns, visit);
  } else {
    constexpr i64 BAND_ROWS = ENTRIES_PER_LINE<T>;
    std::vector<T> band(BAND_ROWS * columns);
    for (i64 first = 0; first < matrix.rows; first += BAND_ROWS) {
      const i64 rows = std::min(BAND_ROWS, matrix.rows - first);
      gather_band(matrix, first, rows, band.data());
      for_each_block(band.data(), rows * columns, visit);
    }
  }
}

template <class T>
void copy_rows(const Matrix<T>& matrix, void* to) {
  ByteWriter writer(to, matrix.rows * matrix.columns * sizeof(T));
  for_each_block(matrix, [&](const T* from, int count) { writer.append(from, count * sizeof(T)); });
}

// `convert(from, count, to)` converts a block.
template <class To, auto convert, class From>
void convert_rows(const Matrix<From>& matrix, void* to) {
  ByteWriter writer(to, matrix.rows * matrix.columns * sizeof(To));
  for_each_block(matrix, [&](const From* from, int count) {
    alignas(LINE_BYTES) To block[BLOCK_ENTRIES<From>];
    convert(from, count, block);
    writer.append(block, count * sizeof(To));
  });
}

}  // namespace rcpsp
