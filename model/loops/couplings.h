// From G to the kernel's buffer of J. Each loop gives the bits of the NumPy that it stands in for.
#ifndef MFZCIM_COUPLINGS_H_
#define MFZCIM_COUPLINGS_H_

#include "vectors.h"

namespace loops {

// Calls `work` with a value of the unsigned type of that size.
template <typename Work>
void with_slot(int bytes, Work work) {
  bytes == 1 ? work(uint8_t{}) : bytes == 2 ? work(uint16_t{}) : work(uint32_t{});
}

}  // namespace loops

// slots = floor(gain·block + offset), saturated, with zeros on the diagonal. Counts overflows.
extern "C" int64_t round_couplings(const float* block, int64_t stride, int64_t rows, int columns,
                                   double gain, double offset, double least, double most,
                                   void* slots, int64_t slots_stride, int slot_bytes) {
  using namespace loops;
  int64_t overflows = 0;
  with_slot(slot_bytes, [&, gain, offset, least, most, columns](auto slot) {
    using Slot = decltype(slot);
    for (int64_t row = 0; row < rows; ++row) {
      const float* values = block + row * stride;
      Slot* __restrict__ words = static_cast<Slot*>(slots) + row * slots_stride;
      const auto rounded = [=](int at) { return __builtin_floor(values[at] * gain + offset); };
      int64_t clipped = 0;
      for (int at = 0; at < columns; ++at) {
        const double word = lesser(greater(rounded(at), least), most);
        clipped += word != rounded(at);
        words[at] = static_cast<int32_t>(word);
      }
      words[row] = 0;
      overflows += clipped - (rounded(row) < least || rounded(row) > most);
    }
  });
  return overflows;
}

// Copies the upper triangle of the first n columns to the lower.
extern "C" void mirror(void* slots, int64_t stride, int64_t n, int slot_bytes) {
  using namespace loops;
  with_slot(slot_bytes, [=](auto slot) {
    auto* J = static_cast<decltype(slot)*>(slots);
    for (int64_t first = 0; first < n; first += kStrip) {
      for (int64_t row = first; row < n; ++row) {
        const int64_t stop = lesser(first + kStrip, row);
#pragma GCC unroll 8
        for (int64_t at = first; at < stop; ++at) J[row * stride + at] = J[at * stride + row];
      }
    }
  });
}

// From slices[row][count][16] to words[row][word_count][16]: see `Layout.packed_J`.
extern "C" void pack(const void* slices, int slot_bytes, int64_t rows, int64_t count, int bits,
                     uint32_t* words, int64_t word_count) {
  using Strands = uint32_t __attribute__((vector_size(64), aligned(4), may_alias));
  loops::with_slot(slot_bytes, [=](auto slot) {
    const auto* slice = static_cast<const decltype(slot)*>(slices);
    for (int64_t row = 0; row < rows; ++row) {
      Strands* word = reinterpret_cast<Strands*>(words) + row * word_count;
      Strands filling = {};
      int used = 0;
      for (int64_t index = 0; index < count; ++index, slice += 16) {
        uint32_t widened[16];
        for (int strand = 0; strand < 16; ++strand) widened[strand] = slice[strand];
        const Strands couplings = *reinterpret_cast<Strands*>(widened) & (~0u >> (32 - bits));
        filling |= couplings << used;
        if ((used += bits) < 32) continue;
        *word++ = filling;
        used -= 32;
        filling = couplings >> 1 >> (bits - used - 1);
      }
      if (used > 0) *word = filling;
    }
  });
}

#endif  // MFZCIM_COUPLINGS_H_
