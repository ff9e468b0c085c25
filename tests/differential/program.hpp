#pragma once

// A small concurrent program as data, for the interpreter that rouse checks and for the naive
// enumerator that it is compared with.

#include <array>
#include <cstdint>
#include <string>

namespace differential {

enum class Code : std::uint8_t {
  lock,
  unlock,
  /// If these fail, they skip `count` instructions.
  try_lock,
  timed_lock,
  /// Conditions belong to lock 0. `wait_if` and `wait_while` test whether variable 0 is 0.
  wait_if,
  wait_while,
  timed_wait,
  signal,
  broadcast,
  is_empty,
  /// Plain variables. Values go round modulo 3.
  read,
  add,
  clear,
  /// Atomics. `count` is the value to store, or to expect.
  load,
  store,
  fetch_add,
  compare_exchange,
  weak_exchange,
  fence,
  /// Loads until the atomic is not 0.
  spin,
  acquire,
  try_acquire,
  timed_acquire,
  release,
  sleep,
  yield,
  choose,
  interrupt,
  /// Skips `count` instructions if the last value seen was 0.
  skip_if_zero,
  /// Fails if the last value seen was 2.
  check,
  hope,
  reach,
};

struct Instruction {
  Code code;
  std::uint8_t object = 0;
  std::uint8_t count = 0;
  bool is_relaxed = false;
};

inline constexpr int most_threads = 4;
inline constexpr int most_instructions = 14;

struct ThreadCode {
  std::array<Instruction, most_instructions> code;
  int size = 0;
};

/// How threads that have the same code are started. If alike, their outcomes are sorted.
enum class Spawning : std::uint8_t { one_by_one, alike_in_group, alike_pthreads };

struct Program {
  Spawning spawning = Spawning::one_by_one;
  std::array<ThreadCode, most_threads> threads;
  /// The main thread runs the first thread's code itself.
  bool main_takes_part = false;
  int thread_count = 0;
  int permits = 0;
  /// The threads repeat their code for ever, and remember only the last value that they saw.
  bool loops = false;
  /// An interrupted thread goes on with its next instruction, having seen 3.
  bool has_interrupts = false;
};

struct Rules {
  int semantics = 0;
  int spurious = 0;
  bool wake_fifo = false;
  bool entry_fifo = false;
  bool is_weakly_fair = false;
  int early_timeouts = 0;
};

/// A thread's outcome is all the values that it saw, as digits.
constexpr int with_value(int seen, int value, bool loops) {
  return loops ? value : seen * 4 + value;
}

struct Case {
  Program program;
  Rules rules;
};

Case generate(std::uint64_t seed);
std::string describe(const Program& program);

}  // namespace differential
