#include "explorer/strategies/states/state_graph.hpp"

#include <algorithm>

#include "core/machine/reductions/coarsening.hpp"

namespace rouse::explorer {
namespace {

/// Successors wait in a batch while their slots are fetched from memory.
constexpr std::size_t batch_size = 128;
constexpr Id states_per_block = 256;
constexpr Id blocks_per_round = 128;
/// Worker threads make the numbering of states vary from run to run. A small search would gain no
/// speed from them, so it goes without and stays deterministic.
constexpr std::size_t states_to_expand_alone = 50'000;

}  // namespace

StateGraph::StateGraph(core::Machine& machine, ReductionChoice& choice)
    : machine_(machine),
      generation_(machine.generation()),
      reductions_(machine, choice),
      serial_states_left_(states_to_expand_alone) {
  for (unsigned i = 0; i < pool_.size(); ++i)
    workers_.push_back({{table_, states_, machine.keys(), choice}});
  machine_.reset();
  const StepTable::Parts& initial = machine_.split();
  table_.meet(initial);
  Expander& expander = workers_.front().expander;
  expander.add(initial);
  states_.add(expander.batch, workers_.front().recent, false);
  expander.batch.clear();
}

std::optional<Counterexample> StateGraph::expand(Id& next, Id end) {
  level_end_ = end;
  std::vector<Id> left;
  if (serial_states_left_ == 0 && pool_.size() > 1 && end - next >= 8 * states_per_block &&
      stalled_.empty() && reductions_.stubborn_sets() == nullptr) {
    const Id first = next;
    edges_.give_up();
    expand_together(next, std::min(end, next + pool_.size() * blocks_per_round * states_per_block));
    for (Worker& worker : workers_) left.insert(left.end(), worker.left.begin(), worker.left.end());
    if (2 * left.size() > next - first) serial_states_left_ = 8 * left.size();
  } else {
    for (; next < end && left.size() < states_per_block; ++next) left.push_back(next);
    serial_states_left_ -= std::min(serial_states_left_, left.size());
  }
  std::optional<Counterexample> bug;
  for (auto state = left.begin(); state != left.end() && !bug; ++state) {
    bug = expand_alone(*state);
    if (bug) next = *state;
  }
  flush(workers_.front(), false);
  for (Worker& worker : workers_) {
    table_steps_ += worker.steps;
    machine_.count_table_steps(std::exchange(worker.steps, 0));
  }
  // With few kinds of step, the cycle filter and the table serve as well as stored edges, and need
  // far less memory.
  if (size() > states_to_expand_alone && cycle_filter_.kinds_of_step() < size() / 8)
    edges_.give_up();
  if (bug) {
    reductions_.verify();
  } else {
    review(table_steps_);
  }
  return bug;
}

void StateGraph::review(std::uint64_t table_steps) {
  table_.review(table_steps);
  reductions_.verify();
  machine_.budget().enforce();
}

const std::vector<Successor>* StateGraph::successors_from_table(Id state) {
  if (reductions_.stubborn_sets() != nullptr) return nullptr;
  Expander& expander = workers_.front().expander;
  expander.batch.clear();
  expander.allow_lists(false);
  expander.load(state);
  const bool is_known = expander.expand() == 0;
  expander.allow_lists(true);
  for (Successor& successor : expander.batch) successor.id = expander.loops_forever() ? 1 : 0;
  return is_known ? &expander.batch : nullptr;
}

std::optional<Counterexample> StateGraph::successors_of_any(const core::StateKey& state,
                                                            std::vector<Successor>& successors) {
  Expander& expander = workers_.front().expander;
  expander.batch.clear();
  states_.set_guest(state);
  std::optional<Counterexample> bug = expand_alone(StateSet::guest);
  if (bug) reductions_.verify();
  successors = std::exchange(expander.batch, {});
  for (Successor& successor : successors) successor.id = expander.loops_forever() ? 1 : 0;
  return bug;
}

void StateGraph::admit(std::vector<Successor>& successors, Id level_end) {
  edges_.give_up();
  level_end_ = level_end;
  if (reductions_.skips_wakeups())
    std::erase_if(successors, [&](const Successor& next) { return is_subsumed(next.key); });
  states_.make_room(successors.size(), pool_);
  states_.add(successors, workers_.front().recent, false);
}

core::Hash StateGraph::family_hash(core::StateKey key) const {
  if (const auto world = static_cast<Id>(key.low); reductions_.skips_wakeups() && world != no_id)
    key.low ^= world ^ table_.world(world).family;
  return key.hash();
}

void StateGraph::note_steps_back(std::array<bool, 2> steps_back) {
  for (std::size_t i = 0; i < steps_back.size(); ++i)
    workers_.front().steps_back[i] |= steps_back[i];
}

void StateGraph::load(Worker& worker, Id state, bool is_shared) {
  Expander& expander = worker.expander;
  expander.load(state);
  if (expander.batch.size() >= batch_size || expander.loops_forever() != worker.is_in_loop)
    flush(worker, is_shared);
  worker.is_in_loop = expander.loops_forever();
}

/// Whether a state is known that has more spurious wakeups left and is otherwise the same. That
/// state can do all that this one can.
bool StateGraph::is_subsumed(core::StateKey key) const {
  const auto world = static_cast<Id>(key.low);
  if (world == no_id || table_.dominant(world) == world) return false;
  key.low ^= world ^ table_.dominant(world);
  // Only earlier levels count. Whether one on the same level has been found yet depends on the
  // order of expansion.
  return states_.find(key) < level_end_;
}

void StateGraph::flush(Worker& worker, bool is_shared) {
  std::vector<Successor>& batch = worker.expander.batch;
  if (reductions_.skips_wakeups())
    std::erase_if(batch, [&](const Successor& next) { return is_subsumed(next.key); });
  if (!is_shared) states_.make_room(batch.size(), pool_);
  states_.add(batch, worker.recent, is_shared);
  for (const Successor& successor : batch)
    worker.steps_back[worker.is_in_loop ? 1 : 0] |= successor.id <= successor.parent;
  if (!is_shared) edges_.add(batch);
  batch.clear();
}

std::optional<Counterexample> StateGraph::expand_alone(Id state) {
  Worker& worker = workers_.front();
  load(worker, state, false);
  if (StubbornSets* sets = reductions_.stubborn_sets();
      sets != nullptr && worker.expander.parts().size() <= StepTable::most_parts) {
    machine_.load(key(state));
    const bool is_guest = state == StateSet::guest;
    if (!is_guest && state >= expansions_.size()) expansions_.resize(size());
    const bool is_whole = !is_guest && expansions_[state] == Expansion::unreduced;
    const ThreadMask threads = sets->choose(worker.expander.awaited(), is_whole);
    if (threads != core::everybody && !is_guest) expansions_[state] = Expansion::reduced;
    return ask_kernel(state, threads);
  }
  const std::size_t before = worker.expander.batch.size();
  const ThreadMask unknown = is_stalled(state) ? core::everybody : worker.expander.expand();
  std::vector<Successor>& batch = worker.expander.batch;
  worker.steps += batch.size() - before;
  if (unknown == 0) return std::nullopt;
  std::optional<Counterexample> bug = ask_kernel(state, unknown);
  // The kernel's successors are replaced by the table's if it now knows them. Small programs, the
  // only ones that tests can enumerate, seldom repeat a step, and would otherwise never test the
  // table.
  worker.expander.load(state);
  const auto from_kernel = static_cast<std::ptrdiff_t>(batch.size());
  if (!bug && !is_stalled(state) && worker.expander.expand() == 0) {
    batch.erase(batch.begin() + static_cast<std::ptrdiff_t>(before), batch.begin() + from_kernel);
  } else {
    batch.resize(from_kernel);
  }
  return bug;
}

std::optional<Counterexample> StateGraph::ask_kernel(Id state, ThreadMask threads) {
  Expander& expander = workers_.front().expander;
  const bool may_learn =
      expander.is_plain() && !is_stalled(state) && reductions_.stubborn_sets() == nullptr;
  threads &= ~expander.spare();
  std::optional<Counterexample> bug;
  const auto take = [&](core::Move move, core::Chooser& chooser) {
    if ((threads & core::presence_bit(move.thread)) == 0) return;
    if (move.kind == core::MoveKind::spurious_wakeup && reductions_.skips_wakeups()) {
      const core::Wakeup wakeup = core::judge_wakeup(machine_, move.thread);
      machine_.rewind();
      if (wakeup.is_needless && may_learn)
        table_.learn_needless(expander.parts(), move, wakeup.is_local);
      if (wakeup.is_needless) return;
    }
    if (const StepTable::Parts* after = table_.take(expander.parts(), move, chooser, may_learn))
      expander.add(*after);
    if (machine_.failure() && !bug) bug = {*machine_.failure(), {turn(move)}};
  };
  if (offer_steps(state, take) || has_only_joins_left(state))
    return Counterexample{Verdict::deadlock, {}};
  for (core::ThreadId id = 0; may_learn && id < expander.parts().size(); ++id) {
    const core::ThreadView thread = machine_.thread(id);
    if ((threads & core::presence_bit(id)) != 0 && thread.is_live &&
        thread.sleeps_on == core::no_object && !machine_.can_run(id)) {
      table_.learn_blocked(expander.parts(), id);
    }
  }
  return bug;
}

bool StateGraph::has_only_joins_left(Id state) {
  if (machine_.thread_count() > StepTable::most_parts) return false;
  for (core::ThreadId id = 1; id < machine_.thread_count(); ++id) {
    if (machine_.can_run(id)) return false;
  }
  Expander& expander = workers_.front().expander;
  expander.load(state);
  return (expander.spare() & core::presence_bit(0)) != 0 && !machine_.is_deadlock_known();
}

void StateGraph::expand_together(Id& next, Id end) {
  const std::size_t margin = pool_.size() * (2 * batch_size + Expander::most_successors);
  states_.make_room(4 * margin, pool_);
  std::atomic<Id> cursor = next;
  pool_.run([&](unsigned number) {
    Worker& worker = workers_[number];
    Expander& expander = worker.expander;
    worker.left.clear();
    expander.allow_lists(false);
    for (Id block = 0;
         states_.has_room(2 * margin) && (block = cursor.fetch_add(states_per_block)) < end;) {
      for (Id state = block; state < std::min(end, block + states_per_block); ++state) {
        load(worker, state, true);
        const std::size_t before = expander.batch.size();
        // Room is tested only once for each batch, since the count lies in a cache line that other
        // threads write.
        if ((before == 0 && !states_.has_room(margin)) || expander.expand() != 0) {
          expander.batch.resize(before);
          worker.left.push_back(state);
        }
        worker.steps += expander.batch.size() - before;
      }
    }
    flush(worker, true);
    expander.allow_lists(true);
  });
  next = std::min<Id>(cursor, end);
}

void StateGraph::list_successors(Id state, std::vector<Id>& list) {
  Expander& expander = workers_.front().expander;
  expander.load(state);
  if (!is_stalled(state) && expander.expand() == 0) {
    for (const Successor& successor : expander.batch) list.push_back(states_.find(successor.key));
  } else {
    for_each_step(state, [&](core::Move /*move*/) { list.push_back(current()); });
  }
  expander.batch.clear();
  machine_.budget().enforce();
}

bool StateGraph::may_cycle(bool of_any_kind) {
  const core::Observations& observations = machine_.observations();
  const bool loops_matter = of_any_kind || observations.has_eventually || observations.uses_time ||
                            observations.is_endless;
  const auto steps_back = [&](const Worker& worker) {
    return worker.steps_back[0] || (worker.steps_back[1] && loops_matter);
  };
  return std::any_of(workers_.begin(), workers_.end(), steps_back) && cycle_filter_.may_cycle() &&
         !edges_.rules_cycles_out(size());
}

Id StateGraph::current() {
  if (!machine_.is_running()) return no_id;
  const StepTable::Parts& parts = machine_.split();
  table_.meet(parts);
  return states_.find(workers_.front().expander.key_of(parts));
}

bool StateGraph::mark_stalled(Id state) {
  stalled_.resize(size());
  if (stalled_[state]) return false;
  stalled_[state] = true;
  return true;
}

bool StateGraph::mark_unreduced(Id state) {
  edges_.give_up();
  return state < expansions_.size() &&
         std::exchange(expansions_[state], Expansion::unreduced) == Expansion::reduced;
}

core::Schedule StateGraph::path_to(Id state) {
  core::Schedule path;
  for (Id parent = 0; (parent = states_.parent(state)) != no_id; state = parent) {
    path.push_back(steps_.between(key(parent), is_stalled(parent), key(state)));
  }
  std::reverse(path.begin(), path.end());
  return path;
}

}  // namespace rouse::explorer
