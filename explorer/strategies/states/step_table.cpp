#include "explorer/strategies/states/step_table.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

using core::Op;
using core::Phase;
using core::ThreadId;

constexpr std::uint32_t widest_choice = 64;
constexpr Id most_parts_of_a_thread = Id{1} << 25U;

}  // namespace

/// Writes down what one step asks about other threads.
class StepTable::Witness : public core::Observer, public core::Chooser {
 public:
  struct Question {
    Node node;
    std::size_t branches;
    std::size_t answer;
  };

  Witness(core::Kernel& kernel, core::Chooser& chooser) : kernel_(kernel), chooser_(chooser) {
    kernel.add_observer(this);
    kernel.process().take_consulted();
  }
  ~Witness() override { kernel_.remove_observer(this); }

  std::vector<Question> questions;
  ThreadMask woken = 0;
  bool is_local = true;

 private:
  void on_request(ThreadId /*thread*/, const core::Call& call) override {
    const std::vector<core::Thread>& threads = kernel_.state().threads;
    // Whether a finishing thread is the last one, only a live main thread can tell.
    if (call.op == Op::retire || (call.op == Op::finish && !threads[0].is_live())) is_local = false;
    if (call.op != Op::signal && call.op != Op::broadcast && call.op != Op::waiters) return;
    const auto waits = [&](const core::Thread& t) {
      return t.phase == Phase::waiting && t.queue == call.target;
    };
    const Kind kind = call.op == Op::signal      ? Kind::signal
                      : call.op == Op::broadcast ? Kind::broadcast
                                                 : Kind::waiters;
    const std::size_t count = std::count_if(threads.begin() + 1, threads.end(), waits);
    questions.push_back({{kind, waits(threads[0]), call.target},
                         kind == Kind::signal ? 3 : threads.size(),
                         kind == Kind::signal ? 0 : count});
  }
  void on_resumed(ThreadId thread, Id /*accesses*/) override {
    const core::Call& next = kernel_.call_of(thread);
    if (next.names_threads() || next.op == Op::end || (thread == 0 && next.op == Op::finish))
      is_local = false;
  }
  void on_pick(std::span<const ThreadId> /*waiters*/) override { is_picking_ = true; }
  void on_wake(ThreadId waiter) override {
    is_picking_ = false;
    woken |= core::presence_bit(waiter);
    if (questions.back().node.kind == Kind::signal) questions.back().answer = waiter == 0 ? 2 : 1;
  }

  std::uint32_t choose(std::uint32_t count) override {
    const std::uint32_t choice = chooser_.choose(count);
    if (count > widest_choice) is_local = false;
    if (!is_picking_) questions.push_back({{Kind::choice, false, count}, count, choice});
    return choice;
  }

  core::Kernel& kernel_;
  core::Chooser& chooser_;
  bool is_picking_ = false;
};

StepTable::StepTable(core::Machine& machine, Reductions& reductions, CycleFilter& cycle_filter)
    : machine_(machine), reductions_(reductions), cycle_filter_(cycle_filter) {
  // The other disciplines and orders make one thread's step renumber the others.
  const core::Settings& settings = machine.settings();
  is_on_ = settings.remember_steps && settings.semantics == Semantics::mesa &&
           settings.wake == Order::any && settings.entry == Order::any;
}

StepTable::ThreadFacts StepTable::facts_of(ThreadId id) {
  const core::Thread& thread = machine_.state().threads[id];
  return {.shape = id != 0 && reductions_.merges() ? reductions_.shape_of(id) : 0,
          .sleeps_on = thread.phase == Phase::waiting ? thread.queue : core::no_object,
          .group = thread.group,
          .is_known = true,
          .is_live = thread.is_live(),
          .has_alarm = thread.alarm != core::no_alarm,
          .loops_forever = thread.loops_forever != 0 && thread.fate != core::Fate::stopped,
          .is_member = thread.fate == core::Fate::joined_with_group,
          .joins_quietly =
              thread.fate == core::Fate::joined &&
              (thread.is_live() || (thread.phase == Phase::finished && thread.answer == 0))};
}

void StepTable::meet(const Parts& parts) {
  if (parts.size() > most_parts && reductions_.are_in_use()) reductions_.drop(true);
  if (parts[0] >= worlds_.size()) worlds_.resize(parts[0] + 1);
  if (!worlds_[parts[0]].main.is_known) {
    const core::State& state = machine_.state();
    worlds_[parts[0]] = {facts_of(0), reductions_.postponed_joins(),
                         state.globals.spurious_left != 0, !state.summonses.empty()};
    // Such a world names threads, so its alike worlds are other parts.
    if (!state.summonses.empty() && reductions_.merges()) cycle_filter_.give_up();
  }
  if (threads_.size() < parts.size()) threads_.resize(parts.size());
  for (ThreadId id = 1; id < parts.size(); ++id) {
    std::vector<ThreadFacts>& known = threads_[id];
    if (parts[id] >= known.size()) known.resize(parts[id] + 1);
    if (!known[parts[id]].is_known) known[parts[id]] = facts_of(id);
    if (parts[id] >= most_parts_of_a_thread) is_on_ = false;
  }
}

StepTable::Node& StepTable::add_root(const Parts& before, core::Move move) {
  if (2 * root_count_ >= roots_.size()) {
    machine_.budget().reserve(roots_.size() > 65536 ? 2 * roots_.size() * sizeof(Root) : 0);
    for (const Root& root : std::exchange(roots_, std::vector<Root>(2 * roots_.size()))) {
      if (root.key != 0) roots_[locate(root.key)] = root;
    }
  }
  const std::uint64_t key = key_of(before[0], move, move.thread == 0 ? 0 : before[move.thread]);
  Root& root = roots_[locate(key)];
  if (std::exchange(root.key, key) == 0) ++root_count_;
  return root.node;
}

void StepTable::learn_blocked(const Parts& before, ThreadId id) {
  core::Kernel& kernel = machine_.kernel();
  const core::Call& call = kernel.call_of(id);
  kernel.process().take_consulted();
  static_cast<void>(kernel.can_run(id));
  const bool is_local =
      (kernel.process().take_consulted() & ~core::presence_bit(id)) == 0 && !call.names_threads();
  Node& root = add_root(before, {core::MoveKind::run, id});
  root = call.op == Op::join ? Node{Kind::join, false, static_cast<Id>(call.object)}
                             : Node{is_local ? Kind::blocked : Kind::for_kernel};
}

const StepTable::Parts* StepTable::take(const Parts& before, core::Move move,
                                        core::Chooser& chooser, bool may_learn) {
  core::Kernel& kernel = machine_.kernel();
  std::optional<Witness> witness;
  if (may_learn) {
    witness.emplace(kernel, chooser);
    // Why the thread can run is part of what the step depends on.
    static_cast<void>(kernel.can_run(move.thread));
    const bool has_begun = machine_.state().threads[move.thread].phase != Phase::starting;
    witness->is_local = !has_begun || (!kernel.call_of(move.thread).names_threads() &&
                                       kernel.call_of(move.thread).op != Op::end &&
                                       (move.thread != 0 || kernel.call_of(0).op != Op::finish));
  }
  machine_.take(move, witness ? *witness : chooser);
  const ThreadMask consulted = kernel.process().take_consulted();
  const Parts* after = machine_.is_running() ? &machine_.split() : nullptr;
  if (after != nullptr) meet(*after);
  const bool is_local = witness && witness->is_local && after != nullptr &&
                        after->size() == before.size() &&
                        (consulted & ~core::presence_bit(move.thread)) == 0;
  if (is_local) {
    learn(before, move, *witness, *after);
  } else {
    if (Node* root = witness ? &add_root(before, move) : nullptr;
        root != nullptr && root->kind != Kind::join)
      root->kind = Kind::for_kernel;
    if (after != nullptr) record_changes(before, *after);
  }
  return after;
}

void StepTable::learn(const Parts& before, core::Move move, const Witness& witness,
                      const Parts& after) {
  changes_ = {change_of(0, before[0], after[0])};
  if (move.thread != 0)
    changes_.push_back(change_of(move.thread, before[move.thread], after[move.thread]));
  std::vector<core::ObjectId> wakes;
  for (ThreadId id = 1; id < before.size(); ++id) {
    if ((witness.woken & core::presence_bit(id)) == 0) continue;
    ThreadFacts& waiter = threads_[id][before[id]];
    wakes.push_back(waiter.sleeps_on);
    if (std::exchange(waiter.woken, after[id]) == no_id)
      cycle_filter_.record_wakeup(waiter.sleeps_on, change_of(id, before[id], after[id]));
  }
  cycle_filter_.record(changes_, wakes);

  Node* node = &add_root(before, move);
  if (node->kind == Kind::for_kernel) return;
  for (const auto& [asked, branches, answer] : witness.questions) {
    const bool is_new = node->kind == Kind::unknown;
    const Id children = is_new ? static_cast<Id>(nodes_.size()) : node->next;
    *node = {asked.kind, asked.main_waits, asked.subject, children};
    if (is_new) nodes_.resize(children + branches);
    node = &nodes_[children + answer];
  }
  *node = {Kind::leaf, false, after[0], after[move.thread]};
}

CycleFilter::Change StepTable::change_of(std::size_t id, Id from, Id to) {
  if (id == 0 || !reductions_.merges()) return {static_cast<Id>(id), from, to};
  const auto shape = [&](Id part) { return part == 0 ? 0 : threads_[id][part].shape; };
  return {1, shape(from), shape(to)};
}

void StepTable::record_changes(const Parts& before, const Parts& after) {
  if (cycle_filter_.has_given_up()) return;
  changes_.clear();
  for (std::size_t id = 0; id < std::max(before.size(), after.size()); ++id) {
    const Id from = id < before.size() ? before[id] : 0;
    const Id to = id < after.size() ? after[id] : 0;
    if (from != to) changes_.push_back(change_of(id, from, to));
  }
  cycle_filter_.record(changes_, {});
}

void StepTable::review(std::uint64_t steps_from_table) {
  constexpr std::size_t on_trust = 50'000;
  if (root_count_ <= on_trust + steps_from_table || !is_on_) return;
  is_on_ = false;
  roots_ = std::vector<Root>(1);
  nodes_ = {};
}

}  // namespace rouse::explorer
