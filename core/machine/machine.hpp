#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/budget.hpp"
#include "core/machine/script.hpp"
#include "core/steps/death_trial.hpp"
#include "core/steps/lock_wait.hpp"
#include "core/steps/observations.hpp"
#include "core/steps/state_key.hpp"

namespace rouse::core {

struct Program;
struct State;

/// A whole state. It is quicker to restore than a key, and much larger.
class Checkpoint {
 public:
  Checkpoint();
  Checkpoint(Checkpoint&& other) noexcept;
  Checkpoint& operator=(Checkpoint&& other) noexcept;
  ~Checkpoint();

 private:
  friend class Machine;

  std::unique_ptr<State> state_;
};

/// Where a thread stands.
struct ThreadView {
  bool is_live;
  /// The condition on which it sleeps, if any.
  ObjectId sleeps_on;
  bool has_alarm;
  bool loops_forever;
  /// Whether it is inside `eventually`.
  bool is_in_eventually;
  bool is_daemon;
  ThreadId group;
  /// How it is to be joined, if at all.
  bool is_member;
  bool is_joined_alone;
  /// Whether it has finished, and with a result other than 0.
  bool has_finished;
  bool has_result;
  /// Equal for equal contents, and 0 for none. It means nothing in a direct run.
  Id stack;
};

/// What a thread is about to do.
struct Intent {
  /// Equal for equal requests.
  Id request;
  ObjectId object;
};

/// All that the explorer sees of a program: the moves that are open, a way to take one, and states
/// that can be saved and loaded. A process has one Machine at a time. The other headers in this
/// folder are instruments that attach to it, each for one kind of question.
class Machine {
 public:
  Machine(const Program& program, const Settings& settings, const Model& model, Budget& budget);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine();

  // Moves.

  /// Goes to the initial state. A direct run (see Process) has no keys, and its checkpoints cost as
  /// much as the program has memory.
  void reset(bool is_direct = false);
  [[nodiscard]] bool is_direct() const;
  /// Changes between the two kinds of run, in the present state.
  void set_direct(bool is_direct);
  /// Whether it has met something that a direct run cannot do.
  [[nodiscard]] bool needs_snapshots() const {
    return observations().has_writing_probes ||
           (observations().has_looked_ahead && model_.looks_ahead());
  }
  /// Makes the state after these turns the initial one.
  void set_opening(Schedule opening) { opening_ = std::move(opening); }

  /// Threads that can run come first, and spurious wakeups last. `stalled` says that the threads
  /// which can run here may do so for ever with no time passing.
  void list_moves(std::vector<Move>& moves, bool stalled);
  void take(Move move, Chooser& chooser);
  /// Of the moves that run a thread or end a wait that is due, that of the first thread after
  /// `last`, or else of the first of all.
  [[nodiscard]] std::optional<Move> next_in_turn(const std::vector<Move>& moves, int last) const;
  /// In nanoseconds, for a timeout or a tick.
  [[nodiscard]] Word time_passed_by(Move move) const;

  // The present state.

  [[nodiscard]] bool is_running() const;
  /// Whether the program is stuck or has a cycle of locks, given the moves that are open.
  [[nodiscard]] bool is_deadlock(const std::vector<Move>& moves) const {
    return (moves.empty() || moves.front().kind == MoveKind::spurious_wakeup || has_lock_cycle()) &&
           is_running();
  }
  [[nodiscard]] bool has_lock_cycle() const;
  [[nodiscard]] LockWait lock_wait(ThreadId id) const;
  /// The mutex that the thread's next step takes, or no_object.
  [[nodiscard]] ObjectId wanted_lock(ThreadId id) const;
  void list_held_locks(ThreadId id, std::vector<ObjectId>& locks) const;
  [[nodiscard]] std::optional<Verdict> failure() const;
  /// Whether that failure is the program's own judgement: an assertion, an exit status, an abort or
  /// an uncaught exception.
  [[nodiscard]] bool has_given_up() const;
  /// A bug that the settings know is no failure and no deadlock. It only ends the run.
  [[nodiscard]] bool has_ended_in_known_bug() const;
  [[nodiscard]] bool has_ended_well() const {
    return !is_running() && !failure() && !has_ended_in_known_bug();
  }
  /// For a state in which no thread can do more than join others.
  [[nodiscard]] bool is_deadlock_known() const;
  /// For a failure or a deadlock.
  [[nodiscard]] BugMark mark_of_bug() const;
  [[nodiscard]] bool has_raced() const;

  /// The step with the first access of that race, counted from 1, if vector clocks found it.
  [[nodiscard]] std::optional<std::uint64_t> step_of_earlier_access() const;
  [[nodiscard]] Word now() const;
  /// One more than the highest id in use.
  [[nodiscard]] ThreadId thread_count() const;
  [[nodiscard]] std::size_t live_threads() const;
  [[nodiscard]] bool is_live(ThreadId id) const;
  [[nodiscard]] ThreadView thread(ThreadId id) const;
  [[nodiscard]] Intent intent(ThreadId id) const;
  /// Whether the thread is about to yield, or to add to a crowd of threads.
  [[nodiscard]] bool is_yielding(ThreadId id) const;
  [[nodiscard]] bool can_run(ThreadId id) const;
  /// Whether a thread other than a daemon is in a loop without end.
  [[nodiscard]] bool loops_forever() const;

  // Saved states.

  StateKey save() { return keys().encode(split()); }
  void load(const StateKey& key);
  /// Returns to the state that was loaded last.
  void rewind();
  /// The parts of the present state. They last until the next call.
  const Parts& split();
  KeyPacker& keys();

  void keep(Checkpoint& checkpoint) const;
  void restore(const Checkpoint& checkpoint);
  [[nodiscard]] bool is_at(const Checkpoint& checkpoint) const;
  /// The same, apart from what a search would not have stored.
  [[nodiscard]] bool has_returned_to(const Checkpoint& checkpoint) const;

  // For a direct run.

  /// A hash of the state apart from the time, and of the stacks or of all memory.
  std::uint64_t fingerprint(bool has_all_memory);
  /// These grow when a thread writes outside its stack, reads the clock, or makes a request.
  [[nodiscard]] std::uint64_t writes() const;
  [[nodiscard]] std::uint64_t clock_readings() const;
  [[nodiscard]] std::uint64_t requests() const;
  [[nodiscard]] std::size_t touched_bytes() const;

  // What it learns.

  /// How much it has learned about where steps must end. A run that is advised as after so many
  /// lessons can be repeated, whatever it teaches.
  [[nodiscard]] std::uint32_t lessons() const;
  void advise_as_after(std::optional<std::uint32_t> lessons);

  /// Changes when the machine has learned that its steps were too coarse. A search that sees it
  /// change must start again.
  [[nodiscard]] unsigned generation() const;
  /// Whether it has met accesses that might race and that it does not track yet. A search may go on
  /// to meet more, but must start again before it gives a verdict.
  [[nodiscard]] bool has_new_suspects() const;
  [[nodiscard]] bool has_suspects() const;
  /// Whether a thread has freed a block that another allocated.
  [[nodiscard]] bool hands_blocks_over() const;
  /// Takes in what earlier attempts have learned. The generation may change.
  void refine();
  /// Lets the holders of a semaphore or a read lock overlap, which a cycle can depend on. The
  /// generation may change.
  void prepare_for_cycles();
  [[nodiscard]] const Observations& observations() const;
  void replace_outcomes(std::set<std::string> outcomes);
  /// By name, as in "queue.cpp:12". Known only if the settings ask for them.
  [[nodiscard]] const std::map<std::string, SignalSite>& signal_sites() const;
  [[nodiscard]] const std::map<std::string, OrderSite>& order_sites() const;

  // For a run that is repeated or measured.

  /// Keeps the time even if the program does not read it, for a run that cannot start again.
  void keep_time(bool on);
  /// Switch it off for steps that may not end where the machine advises. An exposed access would
  /// then outlast the release that orders it.
  void use_locksets(bool on);
  /// While this is on, runs have their real values, whatever the model lets a search hide.
  void show_values(bool on);
  /// When off, every step runs the real code.
  void remember_steps(bool on);
  void forget_steps();
  /// Holds from the next reset or direct restore on, and must keep the memory model. Remembered
  /// steps may depend on the old one.
  void set_model(const Model& model) { model_ = model; }
  /// Where the kernel would pick a random number, it takes the one that this returns, if any. No
  /// schedule records those.
  void supply_draws(std::function<std::optional<Word>()> supply);
  /// The words whose plain accesses have become steps. A schedule fits only those that it was found
  /// with, so whoever holds one stops the learning.
  [[nodiscard]] std::vector<std::uint64_t> shared_words() const;
  void fix_shared_words(const std::vector<std::uint64_t>& words);
  void stop_learning_words();

  // Its cost.

  /// The work done so far, in units of about one remembered step of a small program. It is the same
  /// on every machine, so that what is shared out by it stays deterministic.
  [[nodiscard]] std::uint64_t work() const;
  /// An estimate of the time that all this took, from counts alone. It also weighs what `work`
  /// leaves out, such as long loops and wide states, and so suits a budget.
  [[nodiscard]] Effort effort() const;
  /// Makes moves throw OutOfWork once the effort is greater, unless the budget has been lifted.
  void stop_at(std::optional<Effort> effort) { most_effort_ = effort; }
  void enforce_effort() const;
  [[nodiscard]] std::uint64_t steps() const { return steps_ + table_steps_; }
  /// How often checked code has had to run with its memory tracked.
  [[nodiscard]] std::uint64_t real_runs() const;
  /// For steps that a strategy took from a table of its own.
  void count_table_steps(std::uint64_t steps) { table_steps_ += steps; }
  /// For work of its own that is no step.
  void count_work(std::uint64_t work) { other_work_ += work; }

  [[nodiscard]] bool sees_accesses() const;
  /// Whether it also holds that all of a thread's frames lie in its own region.
  [[nodiscard]] bool knows_frames() const;
  [[nodiscard]] bool forks() const;
  DeathTrial& death_trial();
  /// Has the check start again, and a child die of that failure from then on.
  void expect_death(const std::string& key) const;
  [[nodiscard]] bool has_main() const;
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Budget& budget() const { return budget_; }

 private:
  /// Defined in a header that only the core can include.
  friend struct Internals;

  void adopt_model();

  const Settings& settings_;
  Model model_;
  Budget& budget_;
  std::unique_ptr<struct Internals> internals_;
  Schedule opening_;
  std::uint64_t steps_ = 0;
  std::uint64_t table_steps_ = 0;
  std::uint64_t other_work_ = 0;
  /// Summed over the steps: how many threads there were, and how many instruments watched.
  std::uint64_t thread_steps_ = 0;
  std::uint64_t watched_steps_ = 0;
  std::uint64_t watched_direct_steps_ = 0;
  unsigned refined_generation_ = 0;
  bool shows_values_ = false;
  std::optional<Effort> most_effort_;
};

/// Whether it is a program of its own, as against a scenario.
bool has_main(const Program& program);
/// Calls `use`, which makes a machine and lets it go. Returns whether the program has loaded more
/// code meanwhile, so that it must be called again.
bool catch_up(const Program& program, const std::function<void()>& use);
/// Loads and binds what had been when the trace was made.
void prepare_for(const Program& program, const Trace& trace, Edition edition);

/// Something that stays attached to a machine until it is destroyed.
class Instrument {
 public:
  Instrument() = default;
  Instrument(const Instrument&) = delete;
  Instrument& operator=(const Instrument&) = delete;
  virtual ~Instrument() = default;
};

}  // namespace rouse::core
