#include "explorer/strategies/states/step_table.hpp"

#include <algorithm>
#include <array>

#include "core/machine/instruments/views.hpp"

namespace rouse::explorer {
namespace {

using core::ThreadId;

constexpr Id most_parts_of_a_thread = Id{1} << 25U;

StepTable::Kind kind_of(const core::Question& question) {
  using Kind = StepTable::Kind;
  constexpr std::array kinds{Kind::choice, Kind::signal, Kind::broadcast, Kind::waiters};
  return kinds[static_cast<std::size_t>(question.kind)];
}

}  // namespace

StepTable::StepTable(core::Machine& machine, Reductions& reductions, CycleFilter& cycle_filter,
                     core::DataParts* data)
    : machine_(machine),
      reductions_(reductions),
      cycle_filter_(cycle_filter),
      data_(data),
      data_count_(data != nullptr ? data->count() : 0) {
  // Under the other disciplines and under `fifo` orders, one thread's step changes the ranks of
  // others in their queues.
  const core::Settings& settings = machine.settings();
  is_on_ = settings.remember_steps && settings.semantics == Semantics::mesa &&
           settings.wake == Order::any && settings.entry == Order::any;
}

StepTable::ThreadFacts StepTable::facts_of(ThreadId id) {
  const core::ThreadView thread = machine_.thread(id);
  if (thread.has_result) reductions_.note_result_of(id);
  const ThreadFacts facts{
      .shape = id != 0 && reductions_.merges() ? reductions_.shape_of(id) : 0,
      .sleeps_on = thread.sleeps_on,
      .lock_wait = machine_.lock_wait(id),
      .group = thread.group,
      .is_known = true,
      .is_live = thread.is_live,
      .has_alarm = thread.has_alarm,
      .loops_forever = thread.loops_forever && !thread.is_daemon,
      .is_in_eventually = thread.is_in_eventually,
      .is_member = thread.is_member,
      .joins_quietly = thread.is_joined_alone &&
                       (thread.is_live || (thread.has_finished && !thread.has_result))};
  if (on_new_facts) on_new_facts(id, facts);
  return facts;
}

void StepTable::meet(const Parts& parts) {
  const auto threads = static_cast<ThreadId>(threads_in(parts));
  if (threads > most_parts && reductions_.are_in_use()) reductions_.drop(true);
  if (parts[0] >= worlds_.size()) worlds_.resize(parts[0] + 1);
  if (!worlds_[parts[0]].main.is_known) {
    const core::WorldView world = core::world_of(machine_);
    worlds_[parts[0]] = {facts_of(0), reductions_.postponed_joins(), world.spurious_left,
                         no_id,       world.has_pending_signals,     threads};
    if (reductions_.skips_wakeups()) add_to_family(parts[0]);
    // Such a world names threads, so symmetric states have different worlds, and the filter could
    // miss a cycle through them.
    if (world.has_pending_signals && reductions_.merges()) cycle_filter_.give_up();
  }
  if (threads_.size() < threads) threads_.resize(threads);
  for (ThreadId id = 1; id < threads; ++id) {
    std::vector<ThreadFacts>& known = threads_[id];
    if (parts[id] >= known.size()) known.resize(parts[id] + 1);
    if (!known[parts[id]].is_known) known[parts[id]] = facts_of(id);
    if (parts[id] >= most_parts_of_a_thread) is_on_ = false;
  }
}

void StepTable::add_to_family(Id world) {
  const Id family = worlds_[world].family = core::family_of(machine_, world);
  if (family >= dominant_.size()) dominant_.resize(family + 1, no_id);
  Id& dominant = dominant_[family];
  if (dominant == no_id || worlds_[dominant].spurious_left < worlds_[world].spurious_left)
    dominant = world;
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

const StepTable::Node* StepTable::child_for(const Node& node, const Parts& state) const {
  const DataBranches& branches = branches_of(node);
  const Id value = data_in(state, node.subject);
  const auto branch = std::ranges::lower_bound(branches, std::pair{value, Id{0}});
  return branch != branches.end() && branch->first == value ? &nodes_[branch->second] : nullptr;
}

/// Goes down the tests of data parts. Where the tree ends, it adds tests of the `untested` ones.
StepTable::Node* StepTable::past_data(Node* node, const Parts& before, std::vector<Id>& untested) {
  for (;;) {
    if (node->kind == Kind::unknown && !untested.empty()) {
      *node = {Kind::data, false, untested.front(), static_cast<Id>(data_branches_.size())};
      data_branches_.emplace_back();
    }
    if (node->kind != Kind::data) return node;
    std::erase(untested, node->subject);
    DataBranches& branches = data_branches_[node->next];
    const Id value = data_in(before, node->subject);
    auto branch = std::ranges::lower_bound(branches, std::pair{value, Id{0}});
    if (branch == branches.end() || branch->first != value) {
      branch = branches.emplace(branch, value, static_cast<Id>(nodes_.size()));
      nodes_.emplace_back();
    }
    node = &nodes_[branch->second];
  }
}

template <class Act>
void StepTable::note_touched(ThreadId mover, const Act& act) {
  touched_.clear();
  data_count_ > 0 ? data_->note_touched(mover, touched_, act) : act();
}

void StepTable::learn_blocked(const Parts& before, ThreadId id) {
  core::BlockReason reason{};
  note_touched(id, [&] { reason = core::block_reason_of(machine_, id); });
  Node& root = add_root(before, {core::MoveKind::run, id});
  if (reason.joins != core::no_thread) {
    root = {Kind::join, false, reason.joins};
  } else if (!reason.is_local) {
    root = {Kind::for_kernel};
  } else if (root.kind != Kind::for_kernel) {
    *past_data(&root, before, touched_) = {Kind::blocked};
  }
}

void StepTable::learn_wakeup(const Parts& state, ThreadId id) {
  machine_.load(data_ != nullptr ? data_->key_of(state) : machine_.keys().encode(state));
  core::wake(machine_, id);
  const Parts& after = split();
  meet(after);
  ThreadFacts& waiter = threads_[id][state[id]];
  if (std::exchange(waiter.woken, after[id]) == no_id)
    cycle_filter_.record_wakeup(waiter.sleeps_on, change_of(id, state[id], after[id]));
}

const StepTable::Parts* StepTable::take(const Parts& before, core::Move move,
                                        core::Chooser& chooser, bool may_learn) {
  std::optional<core::Dependence> seen;
  note_touched(move.thread, [&] {
    if (may_learn) {
      seen = core::take_with_dependence(machine_, move, chooser);
    } else {
      machine_.take(move, chooser);
    }
  });
  const Parts* after = machine_.is_running() ? &split() : nullptr;
  for (Id part = 0; after != nullptr && part < data_count_; ++part) {
    if (data_in(before, part) != data_in(*after, part) && std::ranges::count(touched_, part) == 0)
      touched_.push_back(part);
  }
  if (after != nullptr) meet(*after);
  if (seen && seen->is_local && after != nullptr && after->size() == before.size()) {
    learn(before, move, *seen, *after);
  } else {
    if (Node* root = seen ? &add_root(before, move) : nullptr;
        root != nullptr && root->kind != Kind::join)
      root->kind = Kind::for_kernel;
    if (after != nullptr) record_changes(before, *after);
  }
  return after;
}

void StepTable::learn(const Parts& before, core::Move move, const core::Dependence& seen,
                      const Parts& after) {
  changes_ = {change_of(0, before[0], after[0])};
  if (move.thread != 0)
    changes_.push_back(change_of(move.thread, before[move.thread], after[move.thread]));
  const std::vector<DataValue> stored = record_data_changes(before, after);
  std::vector<core::ObjectId> wakes;
  for (ThreadId id = 1; id < threads_in(before); ++id) {
    if ((seen.woken & core::presence_bit(id)) == 0) continue;
    ThreadFacts& waiter = threads_[id][before[id]];
    wakes.push_back(waiter.sleeps_on);
    if (std::exchange(waiter.woken, after[id]) == no_id)
      cycle_filter_.record_wakeup(waiter.sleeps_on, change_of(id, before[id], after[id]));
  }
  cycle_filter_.record(changes_, wakes);

  Node* node = &add_root(before, move);
  if (node->kind == Kind::for_kernel) return;
  std::vector<Id> untested = touched_;
  node = past_data(node, before, untested);
  for (const core::Question& asked : seen.questions) {
    const bool is_new = node->kind == Kind::unknown;
    const Id children = is_new ? static_cast<Id>(nodes_.size()) : node->next;
    *node = {kind_of(asked), asked.main_waits, asked.subject, children};
    if (is_new) nodes_.resize(children + asked.branches);
    node = past_data(&nodes_[children + asked.answer], before, untested);
  }
  if (node->kind == Kind::store) return;
  if (!stored.empty()) {
    *node = {Kind::store, false, stores_.intern(stored), static_cast<Id>(nodes_.size())};
    node = &nodes_.emplace_back();
  }
  *node = {Kind::leaf, false, after[0], after[move.thread]};
}

/// Adds them to `changes_`, and returns the new values.
std::vector<StepTable::DataValue> StepTable::record_data_changes(const Parts& before,
                                                                 const Parts& after) {
  std::vector<DataValue> stored;
  for (const Id part : touched_) {
    if (data_in(before, part) == data_in(after, part)) continue;
    stored.push_back({part, data_in(after, part)});
    changes_.push_back({Id{core::max_threads} + part, data_in(before, part), data_in(after, part)});
  }
  return stored;
}

CycleFilter::Change StepTable::change_of(std::size_t id, Id from, Id to) {
  if (id == 0 || !reductions_.merges()) return {static_cast<Id>(id), from, to};
  const auto shape = [&](Id part) { return part == 0 ? 0 : threads_[id][part].shape; };
  return {1, shape(from), shape(to)};
}

void StepTable::record_changes(const Parts& before, const Parts& after) {
  if (cycle_filter_.has_given_up()) return;
  changes_.clear();
  record_data_changes(before, after);
  for (std::size_t id = 0; id < std::max(threads_in(before), threads_in(after)); ++id) {
    const Id from = id < threads_in(before) ? before[id] : 0;
    const Id to = id < threads_in(after) ? after[id] : 0;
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
