#pragma once

// A small program over atomics, as plain data that the oracle and the checked code both read.

#include <array>
#include <atomic>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <vector>

namespace weak {

inline constexpr int most_threads = 4;
inline constexpr int most_instructions = 7;
inline constexpr int atomic_count = 3;

enum class Code {
  load,
  store,
  add,
  exchange,
  compare_exchange,
  fence,
  /// Loads until it reads `expected`.
  await,
  /// On one plain variable, and one mutex.
  read,
  write,
  lock,
  unlock,
};

struct Instruction {
  Code code = Code::fence;
  std::memory_order order = std::memory_order_relaxed;
  int object = 0;
  int value = 0;
  int expected = 0;
  std::memory_order failure = std::memory_order_relaxed;
  /// The next instruction is left out if this one reads 0.
  bool guards_next = false;
};

struct Thread {
  std::array<Instruction, most_instructions> code{};
  int size = 0;

  Thread() = default;
  Thread(std::initializer_list<Instruction> instructions) {
    for (const Instruction& instruction : instructions) add(instruction);
  }
  void add(const Instruction& instruction) { code.at(size++) = instruction; }
};

struct Program {
  std::array<Thread, most_threads> threads{};
  /// rouse::Atomic in place of std::atomic.
  bool uses_own_atomics = false;
};

/// An outcome is each thread's values as hexadecimal digits, and then the atomics' last values, as
/// in "0 1 - - 110".
inline std::string digits_of(std::uint64_t values) {
  std::string text;
  for (; values > 1; values /= 16) text.insert(text.begin(), "0123456789abcdef"[values % 16]);
  return text.empty() ? "-" : text;
}
inline constexpr std::uint64_t no_values = 1;
inline std::uint64_t with_value(std::uint64_t values, int value) {
  return values * 16 + value % 16;
}

Program generate(std::uint64_t seed);
std::string describe(const Program& program);

/// A classic test, and what the literature says of it.
struct Litmus {
  std::string name;
  Program program;
  std::string telling_outcome;
  bool is_allowed;
  std::size_t outcome_count;
};
std::vector<Litmus> litmus_tests();

}  // namespace weak
