// The pass over rows of J as a CPU does it best, from the same queue and the same packed words.
//
// Run one after another, the kernel's three processes copy every word through a stream and widen
// every product to the accumulator's 64 bits; benchmarks/speed.py times both ways. Here a batch of
// rows is read in place and summed first. The sums are exact, so the bits are the same.
#ifndef MFZCIM_CPU_ROWS_H_
#define MFZCIM_CPU_ROWS_H_

namespace mfzcim {
namespace {

using KeptJ = Word[kOnChip ? kMaxSpins * shape_of(kMaxSpins).row_words : 1];

constexpr int kBatchBits = 3, kBatchRows = 1 << kBatchBits;
// A product and its negation are at most this power of two.
constexpr int kProductBits = J_t::width - kJSigned + weight_t::width - (kContinuous ? 1 : 2);
using Sum = native::Lane<(kProductBits + kBatchBits < 31)>::type;

// GCC's and Clang's portable vectors, of as many strands as a register holds sums for.
#if defined(__AVX512F__)
constexpr int kRun = 64 / sizeof(Sum);
#elif defined(__AVX2__)
constexpr int kRun = 32 / sizeof(Sum);
#else
constexpr int kRun = 16 / sizeof(Sum);
#endif
using Bits = uint32_t __attribute__((vector_size(4 * kRun), may_alias));
using Couplings = int32_t __attribute__((vector_size(4 * kRun)));
using Sums = Sum __attribute__((vector_size(sizeof(Sum) * kRun)));
using Totals = u_t::lane __attribute__((vector_size(sizeof(u_t) * kRun), aligned(4), may_alias));

// Runs after which a coupling starts a word again. Unrolled, they have shifts of fixed length.
constexpr int kPeriodSlices = 32 / ((J_t::width | 32) & -(J_t::width | 32));
constexpr int kRuns = kStrands / kRun, kPeriod = kPeriodSlices * kRuns;

// The rows after these in `starts` are fetched meanwhile.
template <int Rows>
__attribute__((noinline)) void subtract_batch(const Shape shape, const int starts[2 * Rows],
                                              const weight_t::lane weights[Rows], int channel,
                                              const Word* J, Accumulators u) {
  constexpr int kBelow = 32 - J_t::width;
  const Bits* rows[2 * Rows];
  Sums factors[Rows];
#pragma GCC unroll 16
  for (int row = 0; row < 2 * Rows; ++row)
    rows[row] = reinterpret_cast<const Bits*>(J + starts[row]);
#pragma GCC unroll 8
  for (int row = 0; row < Rows; ++row) factors[row] = Sums{} + weights[row];
  const size_t runs = size_t{kSlices * kRuns} * shape.groups;
  for (size_t first = 0;; first += kPeriod) {
#pragma GCC unroll 8
    for (int run = 0; run < kPeriod; ++run) {
      const size_t at = first + run;
      if (at == runs) return;
      const int last_bit = (run / kRuns + 1) * J_t::width - 1, above = 31 - last_bit % 32;
      const size_t piece = first * J_t::width / 32 + last_bit / 32 * kRuns + run % kRuns;
      Sums sums = {};
#pragma GCC unroll 8
      for (int row = 0; row < Rows; ++row) {
        if (above >= kBelow && run % kRuns == 0) __builtin_prefetch(rows[Rows + row] + piece, 0, 2);
        Bits top = rows[row][piece] << above;
        if (above > kBelow) top |= rows[row][piece - kRuns] >> (32 - above);
        const Couplings couplings = kJSigned ? Couplings(top) >> kBelow : Couplings(top >> kBelow);
        sums += __builtin_convertvector(couplings, Sums) * factors[row];
      }
      Totals* group =
          reinterpret_cast<Totals*>(u[at / (kSlices * kRuns)] + channel * kSlices * kStrands);
      group[at % (kSlices * kRuns)] -= __builtin_convertvector(sums, Totals);
    }
  }
}

template <typename... Ports>
void subtract_rows(const Shape shape, const Scalars s, int count, const QueuedBlocks queued_blocks,
                   const QueuedLanes queued_lanes, const Blocks<R_t> R, const Blocks<c_t> c,
                   Accumulators u, const KeptJ kept, const Ports&... J) {
  const Word* const channels[] = {(kOnChip ? kept : J.Ptr)...};
  constexpr int kListed = 256;  // rows at a time, which keeps the lists off a thread's small stack
  int starts[kListed + kLanes + kBatchRows];
  weight_t::lane weights[kListed + kLanes];
  for (int entry = 0, listed = 0; count > 0; count -= listed) {
    for (listed = 0; listed < count && listed < kListed; ++entry) {
      for (int lane = 0; lane < kLanes; ++lane) {
        starts[listed] = queued_blocks[entry] * kLanes + lane;
        listed += queued_lanes[entry][lane];
      }
    }
    for (int row = 0; row < listed; ++row) {
      const unsigned k = starts[row];
      weights[row] = row_weight(s, R[k / kLanes][k % kLanes], c[k / kLanes][k % kLanes]).raw;
      starts[row] *= shape.row_words;
    }
    weights[listed] = 0;  // which makes a pair of an odd last row
    for (int spare = 0; spare < kBatchRows; ++spare) starts[listed + spare] = starts[listed - 1];
    for (int channel = 0; channel < kChannels; ++channel) {
      for (int row = 0; row < listed;) {
        const bool whole = listed - row >= kBatchRows;
        const auto subtract = whole ? subtract_batch<kBatchRows> : subtract_batch<2>;
        subtract(shape, starts + row, weights + row, channel, channels[channel], u);
        row += whole ? kBatchRows : 2;
      }
    }
  }
}

inline void keep_J(const Shape shape, int n, J_port J, KeptJ kept) {
  memcpy(kept, J.Ptr, sizeof(Word) * n * shape.row_words);
}

}  // namespace
}  // namespace mfzcim

#endif  // MFZCIM_CPU_ROWS_H_
