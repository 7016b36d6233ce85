// Lets two threads hand the interpreter to each other without sleeping.
//
// A thread that finds the interpreter's lock taken sleeps, and waking it can take longer than a
// short round. So a thread that takes turns waits here, awake, at the end of a long call, until
// the other has begun its next. The turn is only advice: no wait is long, and no result needs it.
#ifndef MFZCIM_TURNS_H_
#define MFZCIM_TURNS_H_

#include <sched.h>
#include <stdint.h>
#include <time.h>

namespace loops {
namespace {

constexpr int64_t kPatience = 3000000;  // nanoseconds

bool turn_taken = false, one_is_waiting = false;
thread_local bool has_turn = false;

bool claim(bool& flag) { return !__atomic_test_and_set(&flag, __ATOMIC_RELAXED); }
void clear(bool& flag) { __atomic_clear(&flag, __ATOMIC_RELAXED); }

int64_t now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return int64_t{time.tv_sec} * 1000000000 + time.tv_nsec;
}

}  // namespace
}  // namespace loops

// Only one thread waits, since more would burn their cores for nothing.
extern "C" void take_turn() {
  using namespace loops;
  has_turn = true;
  if (claim(turn_taken) || !claim(one_is_waiting)) return;
  for (const int64_t end = now() + kPatience; !claim(turn_taken) && now() < end;) sched_yield();
  clear(one_is_waiting);
}

extern "C" void give_turn() {
  loops::has_turn = false;
  loops::clear(loops::turn_taken);
}

namespace loops {

// For as long as it lives, this thread's turn is given up, if it has one.
class OutOfTurn {
 public:
  OutOfTurn() {
    if (had_turn_) give_turn();
  }
  ~OutOfTurn() {
    if (had_turn_) take_turn();
  }

 private:
  const bool had_turn_ = has_turn;
};

}  // namespace loops

// For the kernel, which is in a library of its own.
extern "C" void call_out_of_turn(void* function, void* a, void* b, void* c, void* d) {
  const loops::OutOfTurn meanwhile;
  reinterpret_cast<void (*)(void*, void*, void*, void*)>(function)(a, b, c, d);
}

#endif  // MFZCIM_TURNS_H_
