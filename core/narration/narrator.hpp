#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/image/symbols.hpp"
#include "core/kernel/happens_before.hpp"
#include "core/narration/names.hpp"

namespace rouse::core {

/// Follows one run from its start and writes it down in the user's terms: names, source lines and
/// watched values. The search keeps none of these.
class Narrator : private Observer {
 public:
  /// With `seeks_races` the run fails at its first data race.
  Narrator(Kernel& kernel, bool seeks_races);
  Narrator(const Narrator&) = delete;
  Narrator& operator=(const Narrator&) = delete;
  ~Narrator() override;

  /// Brackets one move. `end_move` is given the move with the decisions that were made in it.
  void begin_move(Move move);
  void end_move(const Turn& turn);

  [[nodiscard]] const Names& names() const { return names_; }

  /// Makes sure that the next move is shown as a step, and returns that step's index.
  std::size_t keep_next_step() { return kept_step_ = trace_.steps.size(); }

  /// What went wrong, if the kernel has a failure.
  [[nodiscard]] const std::string& failure_message() const { return failure_message_; }
  [[nodiscard]] const Location& failure_location() const { return failure_location_; }

  /// The run so far, and where each thread now stands.
  Trace trace();

 private:
  struct Watch {
    Address object;
    Address probe;
    std::string name;
  };

  struct Run {
    Snapshot memory;
    Word input;
    /// How many steps were complete when it began.
    std::size_t step;
    /// How many events the step in hand had.
    std::size_t events;
    ThreadId thread;
    Id accesses = 0;
  };

  // narrator.cpp
  void on_request(ThreadId thread, const Call& call) override;
  void on_answer(ThreadId thread, const Call& call, Word answer) override;
  void on_resume(ThreadId thread, Word input) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_start(ThreadId thread) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_wake(ThreadId woken) override;
  void on_handover(ThreadId from, ThreadId to, ObjectId lock) override;
  void on_time_passed(Word nanoseconds) override;

  Event& add_event(ThreadId thread, std::string op, std::string object = "");
  void end_step();
  void fold_setup();
  void fold_if_quiet();
  void tell_access(ThreadId thread, const Call& call);
  void declare(const Call& call);
  void retire(const Call& call);
  void read_watch(const Watch& watch);
  std::string word_at(const Call& call);

  // failures.cpp
  void tell_failure(const Failure& failure);
  void show_earlier_access();
  Location place_of_access(const Run& run, Address address, AccessKind kind);
  std::string tell_race(ThreadId thread, const Race& race);
  std::string tell_free(Address address);

  // standings.cpp
  void record_standings();
  void note_signaller(ThreadId id, const std::string& condition);
  Standing standing_of(ThreadId id);
  std::optional<bool> predicate_of(ThreadId id);
  bool would_sleep_again(ThreadId id);
  void describe_pending(ThreadId id, Standing& standing);
  std::string op_of(const Call& call);
  std::vector<std::string> members(ThreadId group, bool live_only);

  Kernel& kernel_;
  Symbols& symbols_;
  Names names_;
  std::vector<Watch> watches_;
  std::map<Address, Address> predicates_;
  std::map<ThreadId, std::vector<std::string>> hopes_;

  /// The waiters that have been seen to test something when they wake.
  ThreadSet rechecking_;
  std::vector<Standing> standings_;
  /// For each condition, the one lock that its signaller held.
  std::map<std::string, std::string> signalled_under_;

  std::optional<HappensBefore> clocks_;
  std::vector<Run> runs_;
  std::optional<std::pair<Run, Event>> earlier_access_;

  Trace trace_;
  Values values_;
  Step step_;
  /// The request whose word is shown again once the thread has changed it.
  const Call* shown_call_ = nullptr;
  std::size_t shown_event_ = 0;
  /// Where in the trace the present move began.
  std::size_t move_start_ = 0;
  std::size_t kept_step_ = 0;
  bool has_started_ = false;
  std::string failure_message_;
  Location failure_location_;
};

}  // namespace rouse::core
