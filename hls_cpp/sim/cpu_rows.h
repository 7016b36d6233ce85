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
// A product and its negation are at most this power of two. A flip's weight is only ±R.
constexpr int kProductBits =
    J_t::width - kJSigned + weight_t::width - (kContinuous || kRefit ? 1 : 2);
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
// A typedef, since Clang ignores a lower alignment in an alias declaration.
typedef u_t::lane Totals __attribute__((vector_size(sizeof(u_t) * kRun), aligned(4), may_alias));
static_assert(alignof(Totals) == 4, "a run of u may be wider than the word that u is aligned to");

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
  const size_t runs =
      kRuns * (kChannels == 1 ? ceil_div(shape.n, kStrands) : kSlices * shape.groups);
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

// A spin's u once some rows, which are not yet in it, have been subtracted.
inline u_t field_after(const Word* const channels[], const int starts[],
                       const weight_t::lane weights[], int rows, const Accumulators u, unsigned k) {
  const unsigned slice = k / kCouplings * kSlices + k / kStrands % kSlices;
  const unsigned first_bit = slice * J_t::width, last_bit = first_bit + J_t::width - 1;
  const Word* J = channels[k % kCouplings / (kSlices * kStrands)];
  int64_t field = to_raw(u[k / kCouplings][k % kCouplings]);
  for (int row = 0; row < rows; ++row) {
    const uint64_t newer = J[starts[row] + last_bit / 32].strand[k % kStrands];
    const uint64_t both = newer << 32 | J[starts[row] + first_bit / 32].strand[k % kStrands];
    const J_t coupling = top_coupling(static_cast<uint32_t>(both << (31 - last_bit % 32) >> 32));
    field -= to_raw(coupling) * weights[row];
  }
  return from_raw<u_t>(field);
}

// Appends the spins of one entry of the queue.
inline int list_spins(int block, const bit_t lanes[kLanes], unsigned spins[], int listed) {
  constexpr int kPart = kLanes < 32 ? kLanes : 32;
  for (int first = 0; first < kLanes; first += kPart) {
    uint32_t mask = 0;
    for (int lane = 0; lane < kPart; ++lane)
      mask |= static_cast<uint32_t>(lanes[first + lane]) << lane;
    for (; mask != 0; mask &= mask - 1)
      spins[listed++] = block * kLanes + first + __builtin_ctz(mask);
  }
  return listed;
}

template <typename... Ports>
__attribute__((noinline)) Outcome subtract_rows(const Shape shape, const Scalars s, const Mode mode,
                                                int count, Chip& chip, const KeptJ kept,
                                                const Ports&... J) {
  const Word* const channels[] = {(kOnChip ? kept : J.Ptr)...};
  constexpr int kListed = 256;  // rows at a time, which keeps the lists off a thread's small stack
  unsigned spins[kListed + kLanes];
  int starts[kListed + kLanes + 2 * kBatchRows];
  Outcome outcome = {};
  for (int entry = 0, listed = 0; count > 0; count -= listed) {
    for (listed = 0; listed < count && listed < kListed; ++entry) {
      listed = list_spins(chip.queued_blocks[entry], chip.queued_lanes[entry], spins, listed);
    }
    for (int row = 0; row < listed; ++row) starts[row] = spins[row] * shape.row_words;
    for (int spare = 0; spare < 2 * kBatchRows; ++spare)
      starts[listed + spare] = starts[listed - 1];
    for (int first = 0, rows = 0; first < listed; first += rows) {
      const bool whole = listed - first > kBatchRows / 2;
      weight_t::lane weights[kBatchRows] = {};  // the zeros fill up the last batch
      for (rows = 0; rows < (whole ? kBatchRows : 2) && first + rows < listed; ++rows) {
        const unsigned k = spins[first + rows], block = k / kLanes;
        const auto field = [&](bool is_needed, unsigned spin) {
          if (!kRefit || !is_needed) return from_raw<u_t>(0);
          return field_after(channels, starts + first, weights, rows, chip.u, spin);
        };
        weights[rows] =
            weigh(s, mode, k % kLanes, field(mode.resident, k),
                  field(mode.tied && !mode.refitting, k | 1), chip.R[block], chip.c[block], outcome)
                .raw;
      }
      const auto subtract = whole ? subtract_batch<kBatchRows> : subtract_batch<2>;
      for (int channel = 0; channel < kChannels; ++channel) {
        subtract(shape, starts + first, weights, channel, channels[channel], chip.u);
      }
    }
  }
  return outcome;
}

inline void keep_J(const Shape shape, int n, J_port J, KeptJ kept) {
  memcpy(kept, J.Ptr, sizeof(Word) * n * shape.row_words);
}

}  // namespace
}  // namespace mfzcim

#endif  // MFZCIM_CPU_ROWS_H_
