#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::core {

/// What the runs so far have shown, whichever state they were in.
struct Observations {
  std::vector<Parameter> parameters;
  std::set<std::string> outcomes;
  /// The bounds and gaps of the model that some run has reached.
  Ledger assumptions;
  /// The real files that have been read.
  std::set<std::string> files;
  /// For the text of each Sometimes, whether it has held.
  std::map<std::string, bool> sometimes;
  bool uses_time = false;
  /// Whether time could have jumped ahead in some state, but for the budget of early timeouts.
  bool has_spent_early_timeouts = false;
  bool has_waited = false;
  /// Whether an operation could have failed spuriously.
  bool may_have_failed = false;
  bool has_eventually = false;
  /// Whether a thread has entered an endless loop of the source.
  bool is_endless = false;
  /// Whether a sleep has ended with no time passing, and whether the program could then tell.
  bool has_untimed_sleep = false;
  bool observes_sleep_length = false;
  /// The threads that have been left waiting for clients, or for the work that those would bring.
  std::set<std::string> idle_threads;
  bool has_drawn = false;
  /// Whether it was from a generator that can give other sequences.
  bool has_seeded_draw = false;
  /// Whether a number that is only stored was given one value of its many.
  bool has_narrowed_a_draw = false;
  /// Whether an answer was worked out by trying several, which takes snapshots.
  bool has_looked_ahead = false;
  bool has_properties = false;
  /// Whether a predicate has changed memory, which only a run with snapshots can undo.
  bool has_writing_probes = false;
  /// Whether a thread has tried a lock or a semaphore, or read its count. That can tell it how far
  /// others have got, and yet orders nothing.
  bool has_peeked = false;
  /// Whether a thread with company has made a system call, which can do the same.
  bool has_called_system = false;
  /// Whether a value has passed through an atomic without ordering what went before.
  bool has_relaxed = false;
  /// Whether anything but a signal depends on who is asleep.
  bool watches_waiters = false;
  /// Whether a thread has been named in a request other than a join.
  bool singles_threads_out = false;
  std::size_t most_threads = 1;
};

}  // namespace rouse::core
