#pragma once

// One run of the program in the user's terms: its steps, their events, and each thread's status.

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/result/call_stack.hpp"
#include "core/result/known_bugs.hpp"
#include "core/result/move.hpp"
#include "core/result/operation.hpp"
#include "core/result/packed_turns.hpp"
#include "core/result/reason.hpp"

namespace rouse::core {

/// How an operation that may wait or fail has ended.
enum class EventOutcome { done, timed_out, busy, interrupted, blocked, failed };

/// A descriptor that a system call uses or makes.
struct DescriptorUse {
  int number;
  /// Equal for descriptors of which one reads what the other writes, as far as the story knows.
  int channel;
};

struct SystemCallFacts {
  std::vector<DescriptorUse> used{};
  std::vector<DescriptorUse> opened{};
  /// The value of errno, if it failed.
  int error = 0;
  std::int64_t bytes_moved = 0;
  /// Whose descriptors they are.
  int process = 0;

  [[nodiscard]] bool uses(int number) const { return has(used, number); }
  [[nodiscard]] bool opens(int number) const { return has(opened, number); }

 private:
  static bool has(const std::vector<DescriptorUse>& list, int number) {
    return std::ranges::find(list, number, &DescriptorUse::number) != list.end();
  }
};

/// Names identify threads and objects, and may be compared whole. `value` is only for display: what
/// logic needs to know of it has a field of its own.
struct Event {
  Operation op;
  std::string object{};
  Location location{};
  /// Those whom the event woke, started, joined or gave a lock to.
  std::vector<std::string> threads{};
  /// What it read or chose, or its text.
  std::string value{};
  /// The library function that the user's line calls, if the event is only a part of its workings.
  std::string within{};
  /// Under c11, it read or followed a store that was not the newest.
  bool is_late = false;
  EventOutcome outcome = EventOutcome::done;
  /// It takes its lock again, on the way out of a wait.
  bool is_retake = false;
  /// It changed its object, and `value` shows the change.
  bool shows_change = false;
  /// It is one of the two accesses of the race that ends the run.
  bool is_racing = false;
  SystemCallFacts system{};

  /// Whether it did not get what it asked for.
  [[nodiscard]] bool gave_up() const {
    return !is_retake && (outcome == EventOutcome::timed_out || outcome == EventOutcome::busy ||
                          outcome == EventOutcome::interrupted);
  }
};

/// Names and values, in order of declaration.
using Values = std::vector<std::pair<std::string, std::string>>;

/// A move that a trace does not show, because its thread only joins others or counts references.
struct QuietTurn {
  std::string thread;
  Turn turn;
};

/// The part of a monitor that a thread is in. One that holds a lock is inside, whatever its place.
enum class Place { ready, entry, waiting, urgent, promised, blocked, finished };

/// Where a thread stands between steps.
struct ThreadStatus {
  std::string thread;
  /// What it waits to do.
  Operation op{};
  std::string object{};
  Location location{};
  /// The threads that it waits for.
  std::vector<std::string> awaits{};
  std::vector<std::string> holds{};
  /// For a thread inside a wait, whether what it waits for is true, if that is known.
  std::optional<bool> predicate{};
  /// The `eventually` call that it has not returned from.
  std::string eventually{};
  Place place = Place::ready;
  /// The lock whose queue it is in, or that it will need when it wakes.
  std::string lock{};
  /// Its position in that queue, where order matters.
  int rank = 0;
  ThreadId id = 0;
  /// Whether it gets no further, however often the cycle repeats.
  bool is_stuck = false;
  /// As in Event.
  std::string within{};

  bool operator==(const ThreadStatus&) const = default;
};

/// Brings a list of standings up to date.
inline void update(std::vector<ThreadStatus>& statuses, const std::vector<ThreadStatus>& changes) {
  for (const ThreadStatus& change : changes) {
    const auto old = std::find_if(statuses.begin(), statuses.end(), [&](const ThreadStatus& known) {
      return known.thread == change.thread;
    });
    (old == statuses.end() ? statuses.emplace_back() : *old) = change;
  }
}

/// A lock, and the conditions that were used with it. Futexes come under a lock with no name.
struct Monitor {
  std::string lock;
  std::vector<std::string> conditions{};

  void add(const std::string& condition) {
    if (std::count(conditions.begin(), conditions.end(), condition) == 0)
      conditions.push_back(condition);
  }
};

/// The monitor of that lock, which is added if it is new.
inline Monitor& monitor_of(std::vector<Monitor>& monitors, const std::string& lock) {
  const auto found = std::find_if(monitors.begin(), monitors.end(),
                                  [&](const Monitor& m) { return m.lock == lock; });
  return found != monitors.end() ? *found : monitors.emplace_back(Monitor{lock});
}

struct Step {
  std::string thread;
  std::vector<Event> events{};
  /// Every watched value after the step.
  Values values{};
  /// The move that began the step. A new thread's first steps can be part of its spawner's move.
  std::optional<Turn> turn{};
  std::vector<QuietTurn> then{};
  /// Those that the step changed.
  std::vector<ThreadStatus> statuses{};
  /// If the step stands for a stretch of a long run that is not told, the turns of that stretch.
  PackedTurns untold{};
};

/// An atomic operation that read a store older than the newest, or put its own before newer ones.
struct Reordering {
  struct Store {
    std::string value;
    /// None for the value that was there at first.
    std::string thread{};
    std::size_t step = 0;
    std::string order{};
  };

  std::size_t step = 0;
  std::string thread;
  std::string object;
  std::string order;
  Location location;
  bool reads = false;
  /// In modification order, from the one that it read or followed.
  std::vector<Store> stores{};
};

struct Trace {
  bool shortest = false;
  std::optional<std::size_t> cycle_start;
  /// The main thread's first move, if it only set things up and so is not among the steps.
  std::optional<Turn> setup;
  Values initial_values;
  std::vector<ThreadStatus> initial_statuses;
  std::vector<Monitor> monitors;
  std::vector<Step> steps;
  std::vector<ThreadStatus> ending;
  /// The words whose plain accesses are steps, as SharedWords saves them.
  std::vector<std::uint64_t> racing;
  /// The libraries that had been opened, and the imports that had been bound late.
  std::vector<std::string> additions;
  /// What the program printed.
  std::string output;
  std::vector<CallStack> stacks;
  /// For a race or a use after free, a name of the memory that does not depend on the schedule, as
  /// in "counter", "Pool::size" or "slots[]"; and the base name of a global's file. Either may be
  /// empty.
  std::string variable;
  std::string variable_file;
  /// If that is a member of a global, its name by its type; and the array that it lies in, if any.
  std::string member;
  ArrayExtent array;
  /// What the failed assertion tests, or else what the failing line mentions.
  Values tested;
  BugMark mark;
  /// What the failure itself says of its cause.
  std::vector<Reason> causes;
  /// The real files that were read, each with its fingerprint.
  std::map<std::string, std::string> files;
  /// Under c11, if no interleaving could give this run; and whether x86 could.
  std::vector<Reordering> reorderings;
  bool fits_x86 = false;
  /// The index of the step with the first access of a race.
  std::optional<std::size_t> earlier_access;
  /// Whether it is a program's, whose story is told in short unless all of it is asked for.
  bool folds = false;
  /// In a long run: the index of the step that decides whether the bug comes, or else whether it
  /// comes even if no thread is preempted.
  std::optional<std::size_t> turning_point;
  bool needs_no_preemption = false;
  /// Whether counters or times, which decide nothing, differ from one lap of the cycle to the next.
  bool cycle_grows = false;

  [[nodiscard]] bool has_gaps() const {
    return std::ranges::any_of(steps, [](const Step& step) { return !step.untold.empty(); });
  }
  /// The number of steps, with those that are not told.
  [[nodiscard]] std::uint64_t length() const {
    std::uint64_t count = 0;
    for (const Step& step : steps) count += std::max<std::uint64_t>(step.untold.size(), 1);
    return count;
  }
};

}  // namespace rouse::core
