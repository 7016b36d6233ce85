// G from 16-bit words, of which a processor multiplies twice as many in a clock as of floats.
//
// Each column is cut into blocks of rows, and each block is scaled to a norm of under √(2³¹). By
// Cauchy-Schwarz, no sum of products within a block then overflows 32 bits.
#ifndef MFZCIM_SHORT_GRAM_H_
#define MFZCIM_SHORT_GRAM_H_

#include "vectors.h"

namespace loops {

constexpr double kBlockNorm = 46300;  // rounding adds at most √kBlockRows / 2
constexpr double kLargestWord = 32767;

inline int32_t word_of(double value) { return static_cast<int32_t>(__builtin_rint(value)); }

// One block of up to kPanel columns. `entry(row, column)` is A's.
template <typename Entry>
void shorten_block(Entry entry, int rows, int columns, int64_t strip_words, uint32_t* words,
                   double* steps, double* energies) {
  double energy[kPanel] = {}, peak[kPanel] = {}, gain[kPanel];
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const double size = __builtin_fabs(entry(row, column));
      energy[column] += size * size;
      peak[column] = greater(peak[column], size);
    }
  }
  for (int column = 0; column < columns; ++column) {
    const double step =
        greater(__builtin_sqrt(energy[column]) / kBlockNorm, peak[column] / kLargestWord);
    gain[column] = energy[column] > 0 ? 1 / step : 0;
  }
  uint32_t pairs[kPanel] = {}, word_energy[kPanel] = {};
  for (int row = 0; row < rows; row += 2) {
    const int has_next = row + 1 < rows;
    for (int column = 0; column < columns; ++column) {
      const uint32_t low = word_of(entry(row, column) * gain[column]);
      const uint32_t high = word_of(entry(row + has_next, column) * gain[column]) & -has_next;
      pairs[column] = high << 16 | (low & 0xffff);
      word_energy[column] += low * low + high * high;
    }
    for (int first = 0; first < columns; first += kStrip)
      memcpy(words + first / kStrip * strip_words + row / 2 * kStrip, pairs + first, 4 * kStrip);
  }
  // The step that keeps the norm, which makes G exact for a matrix of ±1 or of 0 and 1.
  for (int column = 0; column < columns; ++column) {
    steps[column] = __builtin_sqrt(energy[column] / greater(word_energy[column], 1u));
    energies[column] += energy[column];
  }
}

using Tile = float[kStrip][kStrip];
constexpr int kTileRows =
    kLanes / 2;  // with two vectors to a row, the sums fill half the registers

inline void add_block(const uint32_t* left, const uint32_t* right, int pairs,
                      const float* left_steps, const float* right_steps, Tile tile) {
  for (int top = 0; top < kStrip; top += kTileRows) {
    for (int side = 0; side < kStrip; side += 2 * kLanes) {
      Ints sums[kTileRows][2] = {};
      for (int at = 0; at < pairs * kStrip; at += kStrip) {
        const Ints* across = reinterpret_cast<const Ints*>(right + at + side);
#pragma GCC unroll 8
        for (int row = 0; row < kTileRows; ++row) {
          const Ints pair = Ints{} + static_cast<int32_t>(left[at + top + row]);
          sums[row][0] = add_pair_products(sums[row][0], pair, across[0]);
          sums[row][1] = add_pair_products(sums[row][1], pair, across[1]);
        }
      }
#pragma GCC unroll 16
      for (int each = 0; each < 2 * kTileRows; ++each) {
        const int row = top + each / 2, column = side + each % 2 * kLanes;
        floats(tile[row] + column) += __builtin_convertvector(sums[each / 2][each % 2], Floats) *
                                      (left_steps[row] * floats(right_steps + column));
      }
    }
  }
}

inline void store_tile(const Tile tile, int rows, int columns, bool on_diagonal, float* out,
                       int64_t stride, float* overlaps) {
  float largest[kStrip] = {};
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) out[row * stride + column] = tile[row][column];
    const int own = on_diagonal ? row : -1;
    for (int column = 0; column < kStrip; ++column) {
      const float size = __builtin_fabsf(tile[row][column]);
      largest[column] = greater(largest[column], column == own ? 0 : size);
    }
  }
  for (int column = 0; column < columns; ++column)
    overlaps[column] = greater(overlaps[column], largest[column]);
}

}  // namespace loops

// Fills words[strip][pair of rows][kStrip] and steps[block][kPanel], and adds to the columns'
// squared norms. Strides count entries.
extern "C" void shorten(const double* A, int64_t row_stride, int64_t column_stride, int64_t rows,
                        int columns, uint32_t* words, double* steps, double* energies) {
  using namespace loops;
  for (int64_t first = 0; first < rows; first += kBlockRows) {
    const double* block = A + first * row_stride;
    const auto with = [&](auto entry) {
      shorten_block(entry, lesser<int64_t>(kBlockRows, rows - first), columns,
                    (rows + 1) / 2 * kStrip, words + first / 2 * kStrip,
                    steps + first / kBlockRows * kPanel, energies);
    };
    if (column_stride == 1) {
      with([=](int row, int column) { return block[row * row_stride + column]; });
    } else {
      with([=](int row, int column) { return block[row * row_stride + column * column_stride]; });
    }
  }
}

// Writes leftᵀ·right to `out`, and its transpose to `mirror` unless that is null. Each of the
// overlaps is raised to the largest size in its column of these, off G's diagonal.
extern "C" void multiply(const uint32_t* left, const float* left_steps, int left_columns,
                         const uint32_t* right, const float* right_steps, int right_columns,
                         int64_t rows, int64_t stride, float* out, float* out_overlaps,
                         float* mirror, float* mirror_overlaps) {
  using namespace loops;
  const int64_t pairs = (rows + 1) / 2;
  for (int j = 0; j < right_columns; j += kStrip) {
    for (int i = 0; i < (left == right ? j + 1 : left_columns); i += kStrip) {
      alignas(64) Tile tile = {}, turned;
      for (int64_t pair = 0, step = 0; pair < pairs; pair += kBlockRows / 2, step += kPanel) {
        add_block(left + i * pairs + pair * kStrip, right + j * pairs + pair * kStrip,
                  lesser<int64_t>(kBlockRows / 2, pairs - pair), left_steps + step + i,
                  right_steps + step + j, tile);
      }
      const int height = lesser(kStrip, left_columns - i),
                width = lesser(kStrip, right_columns - j);
      const bool on_diagonal = left == right && i == j;
      store_tile(tile, height, width, on_diagonal, out + i * stride + j, stride, out_overlaps + j);
      if (mirror == nullptr || on_diagonal) continue;
      for (int row = 0; row < kStrip; ++row)
        for (int column = 0; column < kStrip; ++column) turned[row][column] = tile[column][row];
      store_tile(turned, width, height, false, mirror + j * stride + i, stride,
                 mirror_overlaps + i);
    }
  }
}

#endif  // MFZCIM_SHORT_GRAM_H_
