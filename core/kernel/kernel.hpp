#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/kernel/observer.hpp"
#include "core/kernel/races.hpp"
#include "core/kernel/signal_sites.hpp"
#include "core/move.hpp"
#include "core/result.hpp"

namespace rouse::core {

/// How a run went wrong.
struct Failure {
  Verdict verdict;
  /// May mention {thread}, {object} and {text}.
  std::string sentence;
  ThreadId thread;
  Address object = 0;
  std::string text{};
  /// Empty if the place is where the thread is suspended.
  Backtrace backtrace{};
  std::optional<Race> race{};
};

/// An atomic operation whose order is weaker than seq_cst.
struct WeakOperation {
  Backtrace backtrace;
  /// Whether a value can pass through it without ordering what went before.
  bool is_relaxed;
  bool is_load;
};

/// What the runs so far have shown, whichever state they were in.
struct Findings {
  std::vector<Parameter> parameters;
  std::set<std::string> outcomes;
  std::set<std::string> caveats;
  /// For the text of each Sometimes, whether it has held.
  std::map<std::string, bool> sometimes;
  bool uses_time = false;
  bool has_eventually = false;
  bool has_properties = false;
  /// Whether a thread has tried a lock or a semaphore, or read its count. That can tell it how far
  /// others have got, and yet orders nothing.
  bool has_peeked = false;
  std::size_t most_threads = 1;
  std::vector<WeakOperation> weak_operations;
  /// By request.
  std::vector<bool> is_weak_noted;
};

/// The scheduler's rules: which moves a state offers, and what each does. It is a state machine
/// over requests, and leaves all running of code to the Process. Its members are defined by topic,
/// in the files that the comments below name.
class Kernel {
 public:
  Kernel(Process& process, const Settings& settings);

  /// The state in which the main thread is about to start.
  void reset();
  void load(const State& state) {
    state_ = state;
    ended_ = false;
    failure_.reset();
  }
  [[nodiscard]] const State& state() const { return state_; }

  // moves.cpp
  /// `stalled` says that the threads which can run here may do so for ever with no time passing.
  void list_moves(std::vector<Move>& moves, bool stalled);
  [[nodiscard]] bool can_run(ThreadId id);
  /// Whether the thread is blocked in a request that its alarm will end.
  [[nodiscard]] bool awaits_alarm(ThreadId id);

  // kernel.cpp
  void take(Move move, Chooser& chooser);

  [[nodiscard]] bool ended() const { return ended_; }
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }
  [[nodiscard]] const Findings& findings() const { return findings_; }
  void forget_findings() { findings_ = {}; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  Objects& objects() { return objects_; }
  Races& races() { return races_; }
  Process& process() { return process_; }
  Symbols& symbols() { return symbols_; }
  [[nodiscard]] const SignalSites& signal_sites() const { return signal_sites_; }
  /// Observers are told in the order in which they were added.
  void add_observer(Observer* observer) { observers_.push_back(observer); }
  void remove_observer(Observer* observer) { std::erase(observers_, observer); }

  /// Keeps the present observers from hearing of moves that will be taken back.
  class Unobserved {
   public:
    explicit Unobserved(Kernel& kernel)
        : kernel_(kernel), saved_(std::exchange(kernel.observers_, {})) {}
    Unobserved(const Unobserved&) = delete;
    Unobserved& operator=(const Unobserved&) = delete;
    ~Unobserved() { kernel_.observers_ = saved_; }

   private:
    Kernel& kernel_;
    std::vector<Observer*> saved_;
  };

  /// Says that the search passes over orders of independent steps. Then every join begins a step,
  /// so that where a step ends does not depend on the order.
  void skip_orders(bool on) { skips_orders_ = on; }

  /// Fails the run, or under `--races explore` makes these accesses steps from now on.
  void report_race(ThreadId id, const Race& race);

  const Call& call_of(ThreadId id) { return objects_.call(state_.threads[id].request); }
  std::string text_of(const Request& request) {
    return process_.read_text(state_.memory, request.text, request.length);
  }

  // threads.cpp
  /// Whether no other thread is live.
  [[nodiscard]] bool is_alone(ThreadId id) const;

  /// The threads that have asked for their own ids, in any run so far.
  [[nodiscard]] ThreadMask know_their_ids() const { return know_their_ids_; }
  /// Whether any but the main thread has spawned, joined or otherwise named a thread.
  [[nodiscard]] bool workers_name_threads() const { return workers_name_threads_; }

  // locks.cpp
  [[nodiscard]] const Hold* hold_on(ObjectId lock) const {
    for (const Hold& hold : state_.holds) {
      if (hold.lock == lock) return &hold;
    }
    return nullptr;
  }
  [[nodiscard]] bool reenters(ThreadId id, const Call& call) const {
    return call.has(abi::flag::reentrant) && holds(id, call.lock);
  }

  // probes.cpp
  struct Reading {
    Word value = 0;
    std::string text{};
    std::optional<Failure> failure{};
  };
  /// Calls a predicate or a watch on the present state, and discards what it changes.
  Reading probe(Address function, Address object);

 private:
  /// Nothing, if the thread is blocked or has lost its turn.
  using Answer = std::optional<Word>;

  struct Property {
    Address probe;
    Address object;
    abi::Kind kind;
    Word text;
  };

  template <class Event, class... Arguments>
  void tell(Event event, const Arguments&... arguments) {
    for (Observer* observer : observers_) (observer->*event)(arguments...);
  }

  // kernel.cpp
  void run(ThreadId id, bool is_prologue);
  Answer unblock(ThreadId id);
  bool resume(ThreadId id, Word answer, bool is_prologue);
  Word input_of(ThreadId id, Word answer);
  bool is_noticeable(ThreadId id, Word input);
  bool pauses_before(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  std::uint32_t choose(std::size_t count);
  Answer choose_value(ThreadId id, const Call& call);
  bool fails_spuriously();
  void note_weak_order(ThreadId id, const Call& call);
  std::nullopt_t fail(Failure failure);
  Failure failure_of(ThreadId id, const Call& call, const Snapshot& memory);

  // moves.cpp
  bool is_unblocked(ThreadId id);
  bool guard_holds(const Call& call);
  bool is_asleep(ThreadId id);
  [[nodiscard]] bool is_interrupted(ThreadId id, const Call& call) const {
    return state_.threads[id].interrupted != 0 && call.has(abi::flag::interruptible);
  }
  void list_timeouts(std::vector<Move>& moves, bool stalled);

  // threads.cpp
  Answer spawn(ThreadId id, const Call& call);
  Answer finish(ThreadId id, const Call& call);
  Answer end(ThreadId id, const Call& call);
  void remove(ThreadId id);
  void forget(ThreadId id);
  Answer join(ThreadId id, ThreadId group);
  Answer detach(ThreadId id, ThreadId other);
  [[nodiscard]] bool is_joinable(ThreadId id) const;
  void interrupt(ThreadId id);
  void start_new_threads();
  [[nodiscard]] bool group_has_finished(ThreadId group) const;

  // locks.cpp
  [[nodiscard]] bool holds(ThreadId id, ObjectId lock) const {
    const Hold* hold = hold_on(lock);
    return hold != nullptr && hold->owner == id;
  }
  [[nodiscard]] bool holds_any(ThreadId id) const;
  void enqueue(ThreadId id, Phase phase, ObjectId queue);
  void dequeue(ThreadId id, Phase next);
  [[nodiscard]] bool is_ordered(Phase phase) const;
  void acquire(ThreadId id, ObjectId lock);
  Answer lock(ThreadId id, const Call& call);
  Answer try_lock(ThreadId id, const Call& call);
  Answer unlock(ThreadId id, const Call& call);
  void release(ThreadId id, ObjectId lock);
  void hand_over(ThreadId from, ThreadId to, ObjectId lock);
  Answer destroy(ThreadId id, const Call& call);

  // conditions.cpp
  Answer wait(ThreadId id, const Call& call);
  Answer signal(ThreadId id, const Call& call);
  Answer broadcast(ThreadId id, const Call& call);
  Answer serve_summonses(ThreadId id);
  Word count_waiters(ThreadId id, const Call& call);
  void find_waiters(ThreadId id, const Call& call);
  ThreadId pick_waiter();
  [[nodiscard]] Semantics discipline(ThreadId signaller, ObjectId lock) const;
  bool wake(ThreadId signaller, ThreadId waiter);
  void stop_waiting(ThreadId id, abi::Outcome outcome);

  // clock.cpp
  void arm(ThreadId id, const Call& call);
  Word now();
  void pass_time(Word nanoseconds);
  void time_out(Move move);
  void tick();

  // probes.cpp
  Answer declare(const Call& call);
  Answer retire(ThreadId id, const Call& call);
  void drop_properties(Range objects);
  void check_properties(ThreadId id) {
    if (state_.globals.properties != 0 && !failure_ && !ended_) evaluate_properties(id);
  }
  void evaluate_properties(ThreadId id);
  Answer answer_probe(const Call& call, const Snapshot& memory, Reading& reading);

  // parameters.cpp
  Word parameter(const Call& call, const Snapshot& memory);

  Process& process_;
  const Settings& settings_;
  Objects objects_;
  Races races_;
  Symbols symbols_{process_.program()};
  SignalSites signal_sites_{process_, symbols_, settings_};
  ListInterner<Property> property_lists_;
  std::vector<std::string> property_texts_;
  Findings findings_;

  State state_;
  bool ended_ = false;
  std::optional<Failure> failure_;

  std::vector<Observer*> observers_;
  bool skips_orders_ = false;
  ThreadMask know_their_ids_ = 0;
  bool workers_name_threads_ = false;

  // These last for one move.
  Chooser* chooser_ = nullptr;
  std::vector<ThreadId> new_threads_;
  std::vector<ThreadId> waiters_;
  std::vector<ObjectId> held_;
  unsigned values_chosen_ = 0;
  unsigned rounds_begun_ = 0;
  bool has_read_clock_ = false;
  bool has_resumed_ = false;
};

}  // namespace rouse::core
