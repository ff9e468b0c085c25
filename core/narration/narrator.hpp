#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/image/symbols.hpp"
#include "core/kernel/happens_before.hpp"
#include "core/narration/declared_watches.hpp"
#include "core/narration/failure_story.hpp"
#include "core/narration/instruments/story.hpp"
#include "core/narration/names.hpp"
#include "core/narration/reorderings.hpp"
#include "core/narration/system_story.hpp"
#include "core/narration/value_watch.hpp"

namespace rouse::core {

/// A base and not members, so that names and clocks hear of an event before the narrator does.
struct NarratorsAids {
  NarratorsAids(Kernel& kernel, Verdict expected)
      : keeps_runs_(is_race(expected) || expected == Verdict::misuse),
        names_(kernel),
        stacks_(kernel, names_, keeps_runs_) {
    if (is_race(expected)) clocks_.emplace(kernel);
  }

  static bool is_race(Verdict verdict) {
    return verdict == Verdict::data_race || verdict == Verdict::use_after_free;
  }

  /// Whether the story may have to say where memory was allocated and used before.
  bool keeps_runs_;
  Names names_;
  StackRecorder stacks_;
  std::optional<HappensBefore> clocks_;
};

class Narrator final : public Story, private NarratorsAids, private Observer {
 public:
  Narrator(Kernel& kernel, Verdict expected);
  ~Narrator() override;

  void begin_move(Move move) override;
  void end_move(const Turn& turn) override;
  void begin_gap() override;
  void end_gap(const PackedTurns& turns, ThreadId last) override;
  [[nodiscard]] const std::string& thread_name(ThreadId id) const override {
    return names_.thread(id);
  }
  [[nodiscard]] ThreadId find_thread(const std::string& name) const override {
    return names_.find_thread(name);
  }
  [[nodiscard]] const std::vector<ThreadNames>& threads() const override {
    return names_.threads();
  }
  [[nodiscard]] const std::vector<Step>& steps_of_move() const override { return steps_of_move_; }
  bool has_quiet_step(ThreadId id) override;
  void continue_step() override { continues_step_ = true; }
  std::size_t keep_next_step() override { return kept_step_ = trace_.steps.size(); }
  [[nodiscard]] const std::string& failure_message() const override { return failure_.message(); }
  [[nodiscard]] const std::string& failed_check() const override { return failure_.failed_check(); }
  [[nodiscard]] const Location& failure_location() const override { return failure_.location(); }
  Trace trace() override;

 private:
  // narrator.cpp
  void end_step();
  void fold_setup();
  void fold_if_quiet();

  // events.cpp
  void on_request(ThreadId thread, const Call& call) override;
  void on_answer(ThreadId thread, const Call& call, Word answer) override;
  void on_resume(ThreadId thread, Word input) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_start(ThreadId thread) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_wake(ThreadId woken) override;
  void on_handover(ThreadId from, ThreadId to, ObjectId lock) override;
  void on_delay(ThreadId thread, Word nanoseconds) override;
  void on_time_passed(Word nanoseconds) override;

  Event& add_event(ThreadId thread, Operation op, std::string object = "");
  /// Whether the present move has added to the step in hand.
  [[nodiscard]] bool has_events() const { return step_.events.size() > earlier_events_; }
  bool counts_references(ThreadId thread, const Call& call);
  void tell_access(ThreadId thread, const Call& call);
  void add_output(const Call& call);
  void declare(const Call& call);
  void retire(const Call& call);
  std::string word_at(const Call& call);

  // gaps.cpp
  void hear_in_gap(ThreadId thread, const Call& call);

  // thread_statuses.cpp
  void record_statuses();
  void note_locks_at_fork(ThreadId parent, ThreadId child);
  void add_causes_in_system(Trace& trace);
  void note_signaller(ThreadId id, const std::string& condition);
  ThreadStatus status_of(ThreadId id);
  std::optional<bool> predicate_of(ThreadId id);
  bool would_sleep_again(ThreadId id);
  void describe_pending(ThreadId id, ThreadStatus& status);
  Operation op_of(const Call& call);
  std::string library_call(ThreadId id);
  std::vector<std::string> locks_of(ThreadId id);
  std::vector<std::string> members(ThreadId group, bool live_only);

  Symbols& symbols_;
  const bool was_scrubbing_;
  DeclaredWatches watches_{kernel_};
  std::optional<ValueWatch> variables_;
  std::optional<Reorderings> reorderings_;
  SystemStory system_{kernel_, names_};
  /// The thread that the latest request has started, and the one that is ending the program.
  ThreadId new_thread_ = no_thread;
  ThreadId exiting_ = no_thread;
  std::map<Address, Address> predicates_;
  std::map<ThreadId, std::vector<std::string>> eventually_labels_;

  /// The waiters that have been seen to test something when they wake.
  ThreadSet rechecking_;
  std::vector<ThreadStatus> statuses_;
  /// For each condition, the one lock that its signaller held.
  std::map<std::string, std::string> signalled_under_;
  /// By the address of its copy, why a lock that another thread held at a fork stays locked.
  std::map<Address, std::string> locks_at_fork_;

  Trace trace_;
  FailureStory failure_{kernel_, names_, stacks_, system_, trace_};
  Values values_;
  Step step_;
  /// The request whose word is shown again once the thread has changed it.
  const Call* shown_call_ = nullptr;
  std::size_t shown_event_ = 0;
  /// Where in the trace the present move began.
  std::size_t move_start_ = 0;
  std::size_t kept_step_ = 0;
  bool continues_step_ = false;
  /// How many events of the step in hand come from earlier moves.
  std::size_t earlier_events_ = 0;
  std::vector<Step> steps_of_move_;
  bool is_running_a_thread_ = false;
  bool has_started_ = false;
  bool is_in_gap_ = false;
};

}  // namespace rouse::core
