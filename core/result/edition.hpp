#pragma once

// The checks that each release had. A saved trace is judged by those of the release that saved it,
// so that a later check does not change its verdict. The engine asks for a check by its name, and
// never for the number of an edition.

#include <array>
#include <cstdint>

namespace rouse::core {

/// A way of finding bugs that the first release lacked. Some work by failing a run, and some by
/// showing the program awkward values.
enum class Check : std::uint8_t {
  /// A cycle of locks is a deadlock even while other threads run, or when the program ends.
  lock_cycles,
  /// Misuses that real libraries mostly let pass, such as one condition with two mutexes.
  silent_misuse,
  /// A local variable ends with its block, and a static one with its destructor.
  variable_lifetimes,
  /// A loop with no way out is meant to be endless, and is judged by who gets through it. Without
  /// this, a program that never ends has a livelock.
  endless_loops,
  /// Time passes while a thread waits for a lock or polls the clock.
  delays,
  /// The clocks start just before the end of a second, which shows a sum that forgets to carry.
  nanosecond_carry,
  /// A date that is given as a deadline on the monotonic clock never comes.
  deadlines_on_wrong_clock,
  /// Clocks of processor time advance only while threads spin.
  processor_time,
  /// A generator that was never seeded gives glibc's numbers, in every variation.
  unseeded_sequence,
  /// Whether a thread waits, is idle or gets on is judged by the values that it changes, and by
  /// what could come from outside the program.
  waits_by_behaviour,
  /// The length of a tick does not depend on the time, so that the clock can float.
  counted_ticks,
  /// An access must stay within its array, its variable, or the size of its container.
  extents,
  /// Memory that was never written, or whose object has ended, holds a pattern that may decide
  /// nothing.
  poisoned_memory,
  /// An allocation counts as the first write to its block.
  ordered_allocations,
  /// The standard streams can race after sync_with_stdio(false).
  unsynchronised_streams,
  /// Which port the system picks depends on the thread that asks, and not on the others.
  ports_by_thread,
  /// Under c11, a trace says where an update has been merged with the store before it.
  saved_merges,
  /// Closing a descriptor counts as a write to it, and any other use as a read.
  descriptor_races,
  /// A page that is protected, unmapped or beyond the end of its file cannot be used.
  page_rights,
  /// An object may not be initialised twice, nor an unsafe function entered from a handler that has
  /// interrupted it.
  repeated_entries,
  /// Calls show more of what their manuals allow: an append is seen in part, a coarse clock lags,
  /// an exclusive event wakes one waiter, and the like.
  finer_calls,
  /// A pthread_t looks like glibc's and ends with its thread, and a thread runs on the stack that
  /// it is given.
  thread_handles,
  /// OpenMP is modelled, and its runtime does not run.
  modelled_openmp,
};

class Edition {
 public:
  /// That of this release.
  constexpr Edition() = default;
  /// `number` is from 1 to that of this release.
  constexpr explicit Edition(std::uint32_t number) : number_(number) {}

  [[nodiscard]] constexpr std::uint32_t number() const { return number_; }
  [[nodiscard]] constexpr bool is_current() const { return number_ == checks_by_edition.size(); }
  [[nodiscard]] constexpr bool has(Check check) const {
    return (checks_by_edition[number_ - 1] >> static_cast<unsigned>(check) & 1U) != 0;
  }

 private:
  template <Check... checks>
  static constexpr std::uint32_t set_of = ((1U << static_cast<unsigned>(checks)) | ... | 0U);

  static constexpr std::uint32_t checks_of_0_1 = set_of<>;
  static constexpr std::uint32_t checks_of_0_2 =
      checks_of_0_1 | set_of<Check::lock_cycles, Check::silent_misuse, Check::variable_lifetimes,
                             Check::endless_loops, Check::delays, Check::nanosecond_carry,
                             Check::deadlines_on_wrong_clock, Check::processor_time>;
  static constexpr std::uint32_t checks_of_0_3 =
      checks_of_0_2 |
      set_of<Check::unseeded_sequence, Check::waits_by_behaviour, Check::counted_ticks,
             Check::extents, Check::poisoned_memory, Check::ordered_allocations,
             Check::unsynchronised_streams, Check::ports_by_thread, Check::saved_merges,
             Check::descriptor_races, Check::page_rights, Check::repeated_entries,
             Check::finer_calls, Check::thread_handles, Check::modelled_openmp>;

  /// From edition 1 on. A release gets a new one if it adds a check, or changes where steps end.
  /// The set of an edition that has been released never changes.
  static constexpr std::array checks_by_edition{checks_of_0_1, checks_of_0_2, checks_of_0_3};

  std::uint32_t number_ = checks_by_edition.size();
};

}  // namespace rouse::core
