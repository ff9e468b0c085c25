#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace rouse::core {

/// Where a program's random numbers come from. See Choices.
enum class Draws { sequence, narrow, wide };
inline constexpr std::array<std::string_view, 3> draws_names{"sequence", "narrow", "wide"};

/// Who gets the address of a freed block: the thread that had allocated it; nobody; or, as in
/// glibc, the thread that has freed it.
enum class Heap { reuse, fresh, cached };
inline constexpr std::array<std::string_view, 3> heap_names{"reuse", "fresh", "cached"};

/// How a hidden counter or time is written into text that the program keeps. With `real`, to write
/// one is to use it.
enum class Numerals : std::uint8_t { shortest, longest, real };

inline constexpr int usual_cores = 2;
inline constexpr int most_cores = 64;
inline constexpr int widest_team = 1024;

/// What a run finds that no schedule decides: the bytes in fresh memory, the random numbers, and
/// the clocks' start and drift. Proofs use the default, and the audit varies it.
struct Variation {
  /// As in `--variation`. It seeds those values; with 0 they are zeros, and glibc's own numbers.
  std::uint64_t number = 0;
  /// Whether an allocation that could reuse an address is a scheduling point.
  bool steps_before_allocating = false;
  /// Whether the first random numbers come from a pool of two or three, so that threads pick the
  /// same accounts, seats or keys however many there are.
  bool pools_draws = false;
  /// If given, those numbers are extreme instead: so many in eight are the least possible, and the
  /// others the greatest.
  std::optional<unsigned> least_draws_in_eight{};

  /// Saved traces name a variation by its number, so what a number means never changes.
  static constexpr Variation numbered(std::uint64_t number) {
    Variation variation{number, number % 4 == 1, number != 0 && number % 2 == 0};
    if (number != 0 && number % 8 == 0)
      variation.least_draws_in_eight = std::array{0U, 8U, 1U, 4U}[number / 8 % 4];
    return variation;
  }

  [[nodiscard]] constexpr bool is_default() const { return number == 0; }
  bool operator==(const Variation&) const = default;
};

/// The rules of one pass, as far as rouse may choose them. Settings has what the user asked for.
struct Model {
  /// Whether atomics follow c11, and not sequential consistency.
  bool is_weak = false;
  /// Whether a sleep may take any time at all.
  bool sleeps_are_free = false;
  /// Whether counters, threads' numbers and readings of the clock are left out of the states for as
  /// long as they decide nothing. See hidden_values.hpp.
  bool freezes_counters = false;
  bool hides_indices = false;
  bool hides_clock = false;
  /// Whether a clock that does decide something may float. See floating_times.hpp.
  bool floats_clock = false;
  Numerals numerals = Numerals::shortest;
  Draws draws = Draws::sequence;
  /// Random numbers that are tried besides the usual ones, since the program waits for them.
  std::vector<std::int64_t> rare_draws{};
  Heap heap = Heap::reuse;
  /// How many processors the program is told that there are.
  int cores = usual_cores;
  int early_timeouts = 2;
  /// Whether `states` uses its costlier reductions. If not given, it does in a large search.
  std::optional<bool> reduces{};
  Variation variation{};
  /// Whether a thread yields whenever it has run for about a millisecond.
  bool cuts_long_steps = false;
  /// If it is not 0, OpenMP's teams have so many threads, and get their work in turn.
  int wide_teams = 0;

  void hide_nothing() { freezes_counters = hides_indices = hides_clock = floats_clock = false; }
  /// Whether the kernel tries several values ahead, to find those that matter.
  [[nodiscard]] bool looks_ahead() const { return draws != Draws::sequence; }
  bool operator==(const Model&) const = default;
};

}  // namespace rouse::core
