#pragma once

// The kernel gives checked code its meaning as a transition system. These words recur throughout:
//
//  - A request is a call from a thread to the kernel, such as a lock or an atomic load.
//  - A move is a transition that is open in a state. It runs a thread, or is a timeout, a tick of
//    the clock or a spurious wakeup.
//  - A step is a move that has been taken. A thread's step lasts through as many requests as it
//    can, and ends at a scheduling point: before a request that another thread could precede.
//  - A prologue is what a new thread does before its first scheduling point. It is part of the step
//    that spawned the thread.
//
// Joining requests into one step is Lipton's reduction (1975). Which requests may be joined is
// learned during the search and not proved beforehand; see Objects and Races.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/kernel/atomic_sites.hpp"
#include "core/kernel/idle_threads.hpp"
#include "core/kernel/observer.hpp"
#include "core/kernel/queues.hpp"
#include "core/kernel/rule_sets.hpp"
#include "core/kernel/signal_sites.hpp"
#include "core/kernel/stop_flags.hpp"
#include "core/kernel/weak/weak_memory.hpp"
#include "core/steps/chooser.hpp"
#include "core/steps/observations.hpp"

namespace rouse::core {

/// Runs a thread from one request to the next, by way of the Process, and leaves the meaning of
/// each request to the set of rules that serves it.
class Kernel {
 public:
  Kernel(Process& process, const Settings& settings, const Model& model);

  /// Goes to the initial state, in which the main thread is about to start.
  void reset();
  void load(const State& state) {
    state_ = state;
    ended_ = false;
    long_turns_ = 0;
    failure_.reset();
  }
  [[nodiscard]] const State& state() const { return state_; }
  /// Lets a reduction replace the state by an equivalent one, or keep its own notes in it.
  State& edit_state() { return state_; }
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }
  [[nodiscard]] bool is_running() const { return !ended_ && !failure_; }

  void list_moves(std::vector<Move>& moves, bool stalled);
  void take(Move move, Chooser& chooser);
  [[nodiscard]] bool can_run(ThreadId id);
  /// Whether the thread is blocked on something other than a lock or another thread.
  [[nodiscard]] bool is_asleep(ThreadId id);

  // These pass the question on to the set of rules that serves the request. Rules describes them.
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  void add_move_conflicts(Move move, Action& action);
  Footprint awaited_by(ThreadId id);
  bool is_local(ThreadId id, const Call& call);

  /// Says that the search uses partial-order reduction. Every join then begins a step, so that
  /// where a step ends does not depend on the order of independent steps.
  void skip_orders(bool on) { skips_orders_ = on; }
  [[nodiscard]] bool skips_orders() const { return skips_orders_; }

  template <class Set>
  Set& rules() {
    return rules_;
  }
  Observations& observations() { return observations_; }
  void forget_observations();
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const Model& model() const { return model_; }
  Objects& objects() { return objects_; }
  Process& process() { return process_; }
  Symbols& symbols() { return symbols_; }
  [[nodiscard]] const SignalSites& signal_sites() const { return signal_sites_; }
  AtomicSites& atomic_sites() { return atomic_sites_; }
  StopFlags& stop_flags() { return stop_flags_; }
  /// Whether a thread has waited for something from outside the program, in any run so far.
  [[nodiscard]] bool has_server() const { return has_server_; }
  Pollers& pollers() { return pollers_; }
  /// Null unless the memory model is c11. If it exists, it is the first of the observers.
  WeakMemory* weak_memory() { return weak_memory_.get(); }
  /// Observers hear of each event in the order of this list.
  std::vector<Observer*>& observers() { return observers_; }

  const Call& call_of(ThreadId id) { return objects_.call(state_.threads[id].request); }
  std::string text_of(const Request& request) {
    return process_.read_text(state_.memory, request.text, request.length);
  }
  [[nodiscard]] Range stack_of(ThreadId id) const { return state_.memory.placement_of(id).stack(); }
  Backtrace backtrace_of(ThreadId id) {
    return process_.backtrace(state_.memory, layout::slot_of_thread(id));
  }

  // The sets of rules call the following during a move.

  /// Runs a thread until it blocks or reaches a scheduling point. That stretch is its turn.
  void run(ThreadId id, bool is_prologue);
  /// Whether the thread has run any code in its present turn.
  [[nodiscard]] bool has_resumed() const { return has_resumed_; }
  Queues& queues() { return queues_; }
  Chooser& chooser() { return *chooser_; }
  std::uint32_t choose(std::size_t count) {
    return count == 1 ? 0 : chooser_->choose(static_cast<std::uint32_t>(count));
  }
  std::nullopt_t fail(Failure failure);
  /// Ends the run with no verdict, since it needs a hidden value. The search must start again.
  std::nullopt_t refute_hiding(hidden::Origin origin);
  /// For a misuse that glibc lets pass. It fails the run unless it is a known bug.
  bool goes_on_after(Failure misuse);
  void end() { ended_ = true; }
  void on_thread_gone(ThreadId id);
  template <class Event, class... Arguments>
  void tell(Event event, const Arguments&... arguments) {
    for (Observer* observer : observers_) (observer->*event)(arguments...);
  }

 private:
  friend class Rules;

  void identify(Call& call);
  bool is_known(const Failure& failure);
  void end_long_turn(ThreadId id);
  void make_move(Move move);
  Answer perform(ThreadId id, const Call& call);
  Answer unblock(ThreadId id);
  bool resume(ThreadId id, Word answer, bool is_prologue);
  bool may_end_prologue(ThreadId id);
  Word input_of(ThreadId id, Word answer);
  bool is_noticeable(ThreadId id, Word input);
  bool is_blocked(ThreadId id);

  Process& process_;
  const Settings& settings_;
  const Model& model_;
  Objects objects_;
  Symbols symbols_{process_.program()};
  SignalSites signal_sites_{process_, symbols_, settings_};
  Observations observations_;

  State state_;
  bool ended_ = false;
  std::optional<Failure> failure_;

  Queues queues_{state_, settings_};
  AllRules rules_{*this};
  AtomicSites atomic_sites_{state_, process_, symbols_, settings_};
  StopFlags stop_flags_{*this};
  Pollers pollers_{*this};
  /// Whether any run so far has waited for a client.
  bool has_server_ = false;
  std::vector<Observer*> observers_;
  std::unique_ptr<WeakMemory> weak_memory_;
  bool skips_orders_ = false;
  Chooser* chooser_ = nullptr;
  bool has_resumed_ = false;
  /// How many turns in a row have ended only because of their length.
  unsigned long_turns_ = 0;
};

}  // namespace rouse::core
