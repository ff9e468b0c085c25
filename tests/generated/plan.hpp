#pragma once

// The plan of a small program, from which both its source and its answer are made.

#include <array>
#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace generated {

/// What a shared variable is, and so the ways in which it can be touched.
enum class Sort : std::uint8_t { number, text, record, moment, stream, list, map };
enum class Home : std::uint8_t { global, heap, main_stack };

struct Variable {
  Sort sort;
  Home home;
};

enum class Act : std::uint8_t {
  read,
  write,
  /// Frees a heap variable and makes it anew, which writes it.
  renew,
  lock,
  unlock,
  post,
  wait,
  spawn,
  join,
  detach,
  raise,
  /// The next operation is made only if the flag has been raised.
  if_raised,
  /// Uses a block of the thread's own, whose address may be given out again.
  scratch,
};

struct Operation {
  Act act;
  /// A variable, lock, semaphore, thread or flag.
  int object = 0;
  /// Picks among the ways to write it. A flag is relaxed if this is odd.
  unsigned style = 0;
};

struct Plan {
  std::vector<Variable> variables{};
  /// The first is the main thread.
  std::vector<std::vector<Operation>> threads{};
  /// Seeds the values that threads keep across their operations, and check at the end.
  unsigned keepsakes = 0;
};

inline constexpr int locks = 2;
inline constexpr int semaphores = 2;

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  int below(std::size_t count) { return static_cast<int>(engine_() % count); }
  bool one_in(std::size_t count) { return below(count) == 0; }
  template <std::size_t size>
  std::string pick(const std::array<const char*, size>& texts) {
    return texts[below(size)];
  }

 private:
  std::mt19937_64 engine_;
};

Plan make_plan(Dice& dice, bool is_cxx);

/// Whether some interleaving has a data race, by vector clocks; nothing if one deadlocks.
std::optional<bool> has_race(const Plan& plan);

/// Each defines `static int NAME(void)`, the main thread's function, after `prelude()`.
std::string source_of(const Plan& plan, const std::string& name, bool is_cxx);
std::string prelude();

struct Sample {
  std::string source;
  std::string verdict;
};

/// For a verdict that is not known by construction. A plain search then tells whether it is `ok`.
inline constexpr const char* as_without_reductions = "as without reductions";

/// Threads that run one function with one argument, and that may be told apart by what they do.
Sample make_crowd(Dice& dice, const std::string& name);
/// The same with std::thread, and what a lambda captures.
Sample make_cxx_crowd(Dice& dice, const std::string& name);

/// A plan that cannot deadlock, or a crowd. It follows `prelude()`.
Sample make_sample(Dice& dice, const std::string& name, bool is_cxx);

/// C that counts for ever, or sleeps.
Sample make_abstraction(Dice& dice, const std::string& name);

/// C++ whose bugs the reductions of a large search could hide. It follows `coarse_prelude()`.
Sample make_coarse(Dice& dice, const std::string& name);
std::string coarse_prelude();
/// Two of its kinds, each as the body of a function.
Sample make_owners(Dice& dice);
Sample make_conversation(Dice& dice);

/// One source holds a whole batch, and its main runs the program whose index is its argument.
std::string name_in_batch(int index);
std::string main_of_batch(int size);

bool is_right(const std::string& verdict, const std::string& wanted);

}  // namespace generated
