#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/narration/race_words.hpp"
#include "core/narration/system_story.hpp"

namespace rouse::core {

/// Tells how a run went wrong: the message, the two sides of a race, and the call stacks. It keeps
/// each run of a fiber that is told, so that it can repeat one up to an access.
class FailureStory {
 public:
  /// What one fiber does between two requests.
  struct Run {
    Snapshot memory;
    Word input;
    /// How many steps were complete when it began.
    std::size_t step;
    /// How many events the step in hand had.
    std::size_t events;
    /// The move that it was part of, as vector clocks count them.
    std::uint64_t move;
    ThreadId thread;
    /// Its id may pass to another thread, so it also has its name and its place in Names::threads.
    std::string name;
    std::size_t number;
    bool is_at_exit;
    bool is_in_handler;
    std::vector<std::string> locks;
    Id accesses = 0;
    /// The lock or the like that its next request destroys.
    Address destroyed = 0;
  };

  FailureStory(Kernel& kernel, Names& names, StackRecorder& stacks, const SystemStory& system,
               Trace& trace)
      : kernel_(kernel), names_(names), stacks_(stacks), system_(system), trace_(trace) {}

  void begin_run(Run run) { runs_.push_back(std::move(run)); }
  void end_run(Id accesses, const Call& next);
  /// The runs that are kept so far lie before steps that are not told.
  void note_gap() { first_recent_run_ = runs_.size(); }
  /// The thread's latest atomic operation that orders nothing.
  void note_relaxed(const std::string& thread, std::string operation) {
    relaxed_[thread] = std::move(operation);
  }

  /// Adds the last events to the step in hand, and the causes and stacks to the trace.
  void tell(const Failure& failure, Step& step);
  /// Adds the earlier access to its step, once all steps are in the trace. Returns whether there is
  /// one.
  bool show_earlier_access();
  /// Adds the stacks of the threads that may be stuck, and where the threads were started.
  void complete_stacks(Trace& trace);

  [[nodiscard]] const std::string& message() const { return message_; }
  [[nodiscard]] const std::string& failed_check() const { return failed_check_; }
  [[nodiscard]] const Location& location() const { return location_; }
  /// At the second access of a race. The run that makes it goes on to its next request.
  [[nodiscard]] const std::optional<Snapshot>& memory_at_race() const { return memory_at_race_; }

 private:
  std::string sentence_of(const Failure& failure);
  const Run* run_of(const Race& race);
  RacingAccess witness(const Run& run, Address address, AccessKind kind);
  std::string tell_race(ThreadId thread, const Race& race, Step& step);
  std::string tell_dead_local(ThreadId thread, const Race& race, Step& step);
  std::string tell_free(const Failure& failure);
  std::string tell_untold_free(Address address, const std::string& user);
  std::string tell_allocation(Address block);
  /// Returns whether the failure is a use of poison.
  bool tell_poison(const Failure& failure);
  void tell_misuse(const Failure& failure);
  void tell_memory(Address address, const LastingName& variable);
  void add_stack(CallStack::Role role, const std::optional<StackRecorder::Record>& record,
                 std::string action);

  Kernel& kernel_;
  Names& names_;
  StackRecorder& stacks_;
  const SystemStory& system_;
  Trace& trace_;
  Symbols& symbols_ = kernel_.symbols();

  std::vector<Run> runs_;
  std::size_t first_recent_run_ = 0;
  std::map<std::string, std::string> relaxed_;
  std::optional<Snapshot> memory_at_race_;
  std::optional<std::pair<Run, Event>> earlier_access_;
  /// The threads that have a stack in the trace, by their places in Names::threads.
  std::vector<std::size_t> involved_;
  std::string message_;
  std::string failed_check_;
  Location location_;
};

}  // namespace rouse::core
