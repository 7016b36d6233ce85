// Replays golden vectors from the fxpmath model through the kernel. Exits with 1 on any mismatch,
// and with 2 if the vectors cannot be used. It serves both C simulation and co-simulation, and
// shows how a host in C++ lays out the buffers.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vector>

#include "datapath.h"
#include "mfzcim_kernel.h"

namespace {

using namespace mfzcim;
using Values = std::vector<int64_t>;

constexpr int kGoldenVersion = 3;
constexpr int kPorts = 8;

[[noreturn]] void refuse(const char* reason, const char* name = "") {
  fprintf(stderr, "golden vectors: %s%s\n", reason, name);
  exit(2);
}

// The case that is running, and the digests that its steps should have.
struct {
  char name[64] = "the first call";
  Values digests;
  size_t seen = 0;
  int solve = -1;  // of a batch
  bool went_wrong = false;
} current;

// A record is its name, a count, and that many integers.
Values read(FILE* golden, const char* name, long long count = -1) {
  char found[32];
  long long length = 0, value = 0;
  if (fscanf(golden, "%31s %lld", found, &length) != 2 || strcmp(found, name) != 0 ||
      (count >= 0 && length != count)) {
    refuse("there is no record of the right size for ", name);
  }
  Values values;
  while (length-- > 0) {
    if (fscanf(golden, "%lld", &value) != 1) refuse("a record is cut short: ", name);
    values.push_back(value);
  }
  return values;
}

// From version 3, a case begins with its name and its digests.
void start_case(FILE* golden, int version, int index) {
  current = {};
  snprintf(current.name, sizeof(current.name), "case %d", index);
  if (version < 3) return;
  const Values letters = read(golden, "name");
  if (letters.size() >= sizeof(current.name)) refuse("a case's name is too long");
  for (size_t at = 0; at <= letters.size(); ++at) {
    current.name[at] = at < letters.size() ? static_cast<char>(letters[at]) : 0;
  }
  current.digests = read(golden, "digests");
}

int32_t read_scalar(FILE* golden, const char* name) {
  return static_cast<int32_t>(read(golden, name, 1)[0]);
}

// Zeroed words, addressed by the bit. In C++14 a vector would ignore their alignment.
class Buffer {
 public:
  ~Buffer() { free(words); }

  // Co-simulation copies a port's whole depth, and a sanitiser wants no word to spare.
  void allocate(size_t count, size_t depth) {
#ifdef MFZCIM_EXACT_BUFFERS
    depth = 0;
#endif
    const size_t bytes = sizeof(Word) * (count < depth ? depth : count);
    void* start = nullptr;
    if (posix_memalign(&start, sizeof(Word), bytes) != 0) refuse("a buffer is too big");
    words = static_cast<Word*>(memset(start, 0, bytes));
  }

  uint32_t& strand(size_t index) { return words[index / kStrands].strand[index % kStrands]; }

  Word* words = nullptr;
};

struct Call {
  int32_t n, steps, dt, dt_beta, K, tau, e_init, e_floor, soft_gain, stop_when_settled, amplitudes;
  Buffer J[kPorts], inputs, pump, outputs;

  void allocate(size_t batch_inputs = 0, size_t batch_outputs = 0) {
    const Shape shape = shape_of(n);
    for (int port = 0; port < kPorts; ++port) {
      const bool used = port < kChannels;
      J[port].allocate(used ? size_t(n) * shape.row_words : 0, used ? kCosimJWords : 1);
    }
    const size_t lone_inputs = shape.groups * kCouplings / kSpinsPerInput;
    const size_t lone_outputs = amplitudes_at() + amplitudes * ceil_div(n, kSpinsPerAmplitudes);
    inputs.allocate(batch_inputs > 0 ? batch_inputs : lone_inputs, kCosimInputWords);
    pump.allocate(ceil_div(steps, kStrands), kCosimPumpWords);
    outputs.allocate(batch_outputs > 0 ? batch_outputs : lone_outputs, kCosimOutputWords);
  }

  int amplitudes_at() const { return kStatusBeats + ceil_div(n, kSpinsPerSigma); }

  void set_coupling(int row, int spin, int64_t raw) {
    const int channel = spin % kCouplings / (kSlices * kStrands);
    const int slice = spin / kCouplings * kSlices + spin / kStrands % kSlices;
    for (int bit = 0; bit < J_t::width; ++bit) {
      const int at = slice * J_t::width + bit;
      Word& word = J[channel].words[size_t(row) * shape_of(n).row_words + at / 32];
      word.strand[spin % kStrands] |= static_cast<uint32_t>(raw >> bit & 1) << at % 32;
    }
  }

  // The number at a place, counted in its own size from a word of the inputs.
  void set_input(size_t word, int place, int strands, int64_t raw) {
    for (int half = 0; half < strands; ++half) {
      inputs.strand(word * kStrands + place * strands + half) =
          static_cast<uint32_t>(raw >> 32 * half);
    }
  }

  // Returns whether the status is this call's, from this design.
  bool run(int32_t operation) {
    static int32_t ticket = 0;
    mfzcim_anneal(J[0].words, J[1].words, J[2].words, J[3].words, J[4].words, J[5].words,
                  J[6].words, J[7].words, inputs.words, pump.words, outputs.words, n, steps, dt,
                  dt_beta, K, tau, e_init, e_floor, soft_gain, stop_when_settled, amplitudes,
                  operation, ++ticket);
    const bool own = status(kStatusTicket) == ticket && status(kStatusFingerprint) == kFingerprint;
    if (!own)
      printf("MISMATCH in %s: the status has another ticket or fingerprint\n", current.name);
    return own;
  }

  int64_t status(int slot) {
    return static_cast<int64_t>(uint64_t{outputs.strand(2 * slot + 1)} << 32 |
                                outputs.strand(2 * slot));
  }
};

template <typename Actual>
bool matches(FILE* golden, const char* name, int count, Actual actual) {
  const Values expected = read(golden, name, count);
  for (int i = 0; i < count; ++i) {
    if (actual(i) != expected[i]) {
      printf("MISMATCH in %s, output %s[%d]: %lld, expected %lld\n", current.name, name, i,
             static_cast<long long>(actual(i)), static_cast<long long>(expected[i]));
      return false;
    }
  }
  return true;
}

// Version 1 has every row of J. Later ones list the rows that are not all zero.
void read_J(FILE* golden, int version, Call& call) {
  Values rows;
  if (version > 1) rows = read(golden, "J_rows");
  for (int row = 0; version == 1 && row < call.n; ++row) rows.push_back(row);
  const Values J = read(golden, "J");
  if (J.size() < rows.size() * call.n) refuse("a record is cut short: ", "J");
  for (size_t index = 0; index < rows.size(); ++index) {
    if (rows[index] < 0 || rows[index] >= call.n) refuse("a row of J is out of range");
    for (int spin = 0; spin < call.n; ++spin) {
      call.set_coupling(static_cast<int>(rows[index]), spin,
                        J[index * (J.size() / rows.size()) + spin]);
    }
  }
}

void read_pump(FILE* golden, Call& call) {
  const Values pump = read(golden, "pump", call.steps);
  for (int step = 0; step < call.steps; ++step) {
    call.pump.strand(step) = static_cast<uint32_t>(pump[step]);
  }
}

bool load_and_run(Call& call, int32_t operation) {
  bool passed = true;
  if (kOnChip) {  // the operation must then need nothing of the buffer
    passed = call.run(kLoadJ);
    memset(call.J[0].words, 0, sizeof(Word) * call.n * shape_of(call.n).row_words);
  }
  return call.run(operation) && passed && !current.went_wrong;
}

// A batch has no K here, since each level of its schedule has one.
void read_dynamics(FILE* golden, bool with_K, Call& call) {
  call.n = read_scalar(golden, "n");
  call.steps = read_scalar(golden, "steps");
  call.dt = read_scalar(golden, "dt");
  call.dt_beta = read_scalar(golden, "dt_beta");
  if (with_K) call.K = read_scalar(golden, "K");
  call.tau = read_scalar(golden, "tau");
  call.e_init = read_scalar(golden, "e_init");
  call.e_floor = read_scalar(golden, "e_floor");
}

bool run_case(FILE* golden, int version, int index) {
  start_case(golden, version, index);
  Call call;
  read_dynamics(golden, true, call);
  call.soft_gain = read_scalar(golden, "soft_gain");
  call.stop_when_settled = version > 1 && read_scalar(golden, "stop_when_settled");
  call.amplitudes = version == 1 || read_scalar(golden, "amplitudes");
  if (call.n < 1 || call.n > kMaxSpins || call.steps < 1) refuse("n or steps is out of range");
  call.allocate();
  read_J(golden, version, call);
  int field = 0;
  for (const char* name : {"z", "R", "b", "c_init"}) {
    const Values values = read(golden, name, call.n);
    for (int spin = 0; spin < call.n; ++spin) {
      call.set_input(0, 4 * spin + field, kInputStrands, values[spin]);
    }
    ++field;
  }
  read_pump(golden, call);
  bool passed = load_and_run(call, kAnneal);

  const auto output = [&](int word, int strand) {
    return static_cast<int32_t>(call.outputs.strand(word * kStrands + strand));
  };
  const auto counted = [&](const char* name, int slot) {
    return matches(golden, name, 1, [&](int) { return call.status(slot); });
  };
  const int returned = call.amplitudes * call.n, at = call.amplitudes_at();
  passed &= matches(golden, "sigma", call.n,
                    [&](int i) { return output(kStatusBeats, i / 32) >> i % 32 & 1; });
  passed &= matches(golden, "c", returned, [&](int i) { return output(at, 2 * i); });
  passed &= matches(golden, "e", returned, [&](int i) { return output(at, 2 * i + 1); });
  passed &= counted("flips", kStatusFlips);
  passed &= counted("c_overflows", kStatusCOverflows);
  passed &= counted("e_overflows", kStatusEOverflows);
  passed &= counted("h_overflows", kStatusHOverflows);
  if (version > 1) {
    passed &= counted("steps_done", kStatusStepsDone);
    passed &= counted("field_updates", kStatusFieldUpdates);
  }
  return passed;
}

bool run_batch(FILE* golden, int version, int index) {
  start_case(golden, version, index);
  Call call = {};
  read_dynamics(golden, false, call);
  const Values header = read(golden, "header", kPlanMaxSteps + 1);
  const int n = call.n, levels = read_scalar(golden, "levels");
  const int signals = static_cast<int>(header[kPlanSignals]);
  if (n < 1 || n > kMaxSpins || call.steps < 1 || levels < 1 || signals < 0) {
    refuse("n, steps, levels or signals is out of range");
  }
  const Record record = record_of(n, levels, static_cast<int>(header[kPlanRestarts]));
  call.allocate(1 + signals * record.input_words(), kStatusBeats + signals * record.output_words());
  for (size_t at = 0; at < header.size(); ++at) call.set_input(0, at, 1, header[at]);
  read_J(golden, version, call);
  read_pump(golden, call);
  for (int signal = 0; signal < signals; ++signal) {
    const size_t first = 1 + signal * record.input_words();
    const Values schedule = read(golden, "schedule", levels * kLevelSlots),
                 z = read(golden, "z", n);
    for (int at = 0; at < levels * kLevelSlots; ++at) call.set_input(first, at, 2, schedule[at]);
    for (int i = 0; i < n; ++i)
      call.set_input(first + record.schedule_words, i, kInputStrands, z[i]);
  }

  bool passed = load_and_run(call, kSolve);
  passed &=
      matches(golden, "signals_done", 1, [&](int) { return call.status(kStatusSignalsDone); });
  for (int signal = 0; signal < signals; ++signal) {
    const int summary = kStatusBeats + signal * record.output_words(), x = summary + kSummaryWords;
    const int tallied = record.tally_words > 0 ? n : 0;
    const auto count = [&](int slot) { return call.status(summary * kSlotsPerWord + slot); };
    const auto tally = [&](int i) { return call.status((x + record.x_words) * kSlotsPerWord + i); };
    passed &= matches(golden, "counts", kCountHOverflows + 1, count);
    passed &= matches(golden, "x", n, [&](int i) {
      return static_cast<int32_t>(call.outputs.strand(x * kStrands + i));
    });
    passed &= matches(golden, "totals", tallied, [&](int i) { return tally(i) >> kTimesBits; });
    passed &= matches(golden, "times", tallied,
                      [&](int i) { return tally(i) & ((1 << kTimesBits) - 1); });
  }
  return passed;
}

// The driver's first call, which asks the kernel what it is. With n = 0, a solve does no more.
bool identifies_itself() {
  Call call = {};
  call.allocate();
  return call.run(kAnneal) && call.status(kStatusInterfaceVersion) == kInterfaceVersion &&
         call.run(kSolve) && call.status(kStatusSignalsDone) == 0;
}

}  // namespace

// With the kernel in the same file, its every step can be seen. Co-simulation sees only the ports.
#ifdef MFZCIM_WITH_KERNEL
namespace {

// Whether this is the first of the case's digests to be wrong.
template <typename Signal>
bool goes_wrong(int n, Signal signal) {
  if (current.went_wrong || current.seen == current.digests.size()) return false;
  uint32_t digest = 0;
  for (uint32_t i = 0; i < uint32_t(n); ++i) {
    digest += static_cast<uint32_t>(signal(i)) * ((2 * i + 1) * 2654435761u);
  }
  return current.went_wrong = digest != current.digests[current.seen++];
}

template <typename Value>
auto spins_of(const Value (*blocks)[kLanes]) {
  return [=](int i) { return to_raw(blocks[i / kLanes][i % kLanes]); };
}

void probe(int step, int n, const u_t (*u)[kCouplings], const c_t (*c)[kLanes],
           const e_t (*e)[kLanes]) {
  const auto h = [&](int i) {
    return to_raw(
        field_margin(u[i / kCouplings][i % kCouplings], from_raw<R_t>(0), from_raw<b_t>(0)).h);
  };
  const char* wrong = goes_wrong(n, h)             ? "h"
                      : goes_wrong(n, spins_of(c)) ? "c"
                      : goes_wrong(n, spins_of(e)) ? "e"
                                                   : nullptr;
  if (wrong) printf("MISMATCH in %s, first at step %d, signal %s\n", current.name, step, wrong);
}

template <typename Summary, typename Value>
void watch(const char* signal, int n, const Summary& done, const Value (*blocks)[kLanes]) {
  current.solve += done.field_updates == 0;
  if (!goes_wrong(n, spins_of(blocks))) return;
  printf("MISMATCH in %s, first in solve %d, round %d, at step %d, signal %s\n", current.name,
         current.solve, done.rounds - 1, done.steps, signal);
}

}  // namespace

#define MFZCIM_PROBE probe
#define MFZCIM_WATCH(signal, n, done, chip) watch(#signal, n, done, chip.signal)
#define MFZCIM_KEPT(Type, name) static Type name
#include "mfzcim_kernel.cpp"
#endif

int main(int argc, char** argv) {
  const char* path = argc > 1 ? argv[1] : "golden.txt";
  FILE* golden = fopen(path, "r");
  if (golden == nullptr) refuse("cannot open ", path);
  const int version = read_scalar(golden, "version");
  if (version < 1 || version > kGoldenVersion) refuse("they need a newer test bench");
  if (read(golden, "fingerprint", 1)[0] != kFingerprint) refuse("made for another design");
  const int cases = read_scalar(golden, "cases");
  if (cases < 1) refuse("there are no cases");
  const bool identified = identifies_itself();
  int matched = 0;
  for (int index = 0; index < cases; ++index) matched += run_case(golden, version, index);
  const int batches = version > 2 ? read_scalar(golden, "batches") : 0;
  int solved = 0;
  for (int index = 0; index < batches; ++index) solved += run_batch(golden, version, index);
  fclose(golden);
  const bool passed = identified && matched == cases && solved == batches;
  printf("%s: %d of %d anneals ", passed ? "PASS" : "FAIL", matched, cases);
  if (batches > 0) printf("and %d of %d batches of whole solves ", solved, batches);
  printf("match the fxpmath model\n");
  return passed ? 0 : 1;
}
