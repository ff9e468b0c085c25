// Dynamic partial-order reduction (Flanagan and Godefroid, POPL 2005). It stores no states. It
// makes a run, finds the pairs of steps that race, which means that they conflict and could be
// reversed, and plans a run for each reversal.
//
// A program of atomics, plain locks, spawns and joins gets the optimal algorithm with wakeup trees
// (Abdulla, Aronis, Jonsson and Sagonas, JACM 2017). Its proof assumes that no step disables
// another except by a lock, and signals, timeouts and spurious wakeups break that. On meeting one
// of those, the search starts again with source sets, and tries every move wherever a step could
// have blocked. In both modes, sleep sets keep it from completing two equivalent runs.
//
// The papers assume that every run ends. Here a thread that spins without effect is stopped, and
// the search then no longer covers cycles. Any other run of more than 5,000 steps makes it give up.
// It does not cover Invariant or Sometimes, which can tell equivalent runs apart.

#include <deque>

#include "core/machine/instruments/recorder.hpp"
#include "core/machine/instruments/spin_watch.hpp"
#include "explorer/runs/runner.hpp"
#include "explorer/strategies/dpor/execution.hpp"
#include "explorer/strategies/dpor/wakeup_tree.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {
namespace dpor {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::size_t longest_run = 5000;
constexpr std::size_t recent_steps = 32;
constexpr std::uint64_t runs_to_warm_up = 20;

enum class Division { warming_up, due, divided, given_up };

/// A state on the present run.
struct Node {
  std::vector<Move> moves;
  /// The sleep set: steps from here that lead only to runs already made.
  std::vector<Planned> asleep;
  std::vector<Planned> planned;
  /// The step that the run takes, with all that it has touched under any of its choices so far.
  Planned taken;
  ChoiceEnumerator choices;
  core::Checkpoint state;
  /// The stack of the thread that stepped, after its step. A repeat suggests a spin loop.
  core::Id stack_after = 0;
  /// For a search that workers divide: a hash of the path to this node, and an estimate of how many
  /// paths have this length. `ways` is 0 below the depth at which branches are assigned.
  std::uint64_t way = 0;
  std::size_t ways = 0;
};

bool has(const std::vector<Planned>& steps, Move move) {
  return std::any_of(steps.begin(), steps.end(),
                     [&](const Planned& step) { return step.move == move; });
}

class DporSearch : public Search {
 public:
  DporSearch(core::Machine& machine, Progress& progress) : machine_(machine), progress_(progress) {
    if (progress.share.count > 1) start_again_cautiously();
  }

  [[nodiscard]] bool is_promising() const override { return is_optimal_ || !has_waits_; }

  std::optional<Conclusion> advance(std::uint64_t until) override {
    recorder_ = core::attach_recorder(machine_);
    has_states_ = false;
    std::optional<Conclusion> conclusion;
    try {
      while (!conclusion && machine_.work() < until) conclusion = next_run();
    } catch (...) {
      release_machine();
      throw;
    }
    release_machine();
    return conclusion;
  }

 private:
  void release_machine() {
    recorder_.reset();
    runner_.end();
  }

  [[nodiscard]] bool is_outdated() const {
    return must_restart_ || generation_ != machine_.generation() || machine_.has_new_suspects();
  }

  void restart() {
    machine_.refine();
    generation_ = machine_.generation();
    must_restart_ = has_states_ = false;
    progress_.stats.executions -= std::exchange(completed_, 0);
    runs_since_restart_ = 0;
    // Workers can divide the tree only while their machines agree. One that starts again has
    // learned more than the others, so it searches the whole tree itself.
    if (division_ == Division::divided) progress_.share.digest = 0;
    if (division_ == Division::due || division_ == Division::divided) {
      division_ = division_ == Division::due ? Division::divided : Division::given_up;
    }
    depth_ = 0;
  }

  std::optional<Conclusion> next_run() {
    if (is_outdated()) restart();
    std::optional<Counterexample> bug = run();
    if (bug && generation_ == machine_.generation()) return Conclusion{core::Strategy::dpor, bug};
    // The program has turned out to need vector clocks, and the earlier runs were judged without
    // them, so they must be made again.
    if (runner_.needs_clocks() && !runner_.has_clocks()) must_restart_ = true;
    if (is_outdated()) return std::nullopt;
    progress_.report();
    if (progress_.share.count > 1 && division_ == Division::warming_up &&
        ++runs_since_restart_ == runs_to_warm_up) {
      division_ = Division::due;
      must_restart_ = true;
    }
    if (backtrack() || must_restart_) {
      const core::Settings& settings = machine_.settings();
      const bool is_cut = settings.strategy == core::Strategy::dpor && ++runs_ == settings.runs;
      return is_cut ? std::optional{Conclusion{core::Strategy::dpor}} : std::nullopt;
    }
    Conclusion proof{core::Strategy::dpor, std::nullopt, true, false, !has_spun_, true};
    proof.short_cuts.note(core::Assumption::partial_order);
    return proof;
  }

  /// Follows the nodes, of which the last has a new step to take, and goes on to the end of a run.
  std::optional<Counterexample> run() {
    std::size_t at = depth_ == 0 ? 0 : depth_ - 1;
    return_to(at);
    execution_.truncate(at);
    for (bool is_old = depth_ > 0; !is_outdated(); is_old = false, ++at) {
      if (!is_old) {
        if (auto bug = enter_node(at)) return bug;
        if (!is_own(at)) {
          depth_ = at;
          return std::nullopt;
        }
        if (!pick_step(nodes_[at])) return end_run(at);
        if (nodes_[at].ways != 0) try_every_move(nodes_[at]);
        depth_ = at + 1;
      }
      take(at, execution_.next_action());
      record(at);
    }
    return runner_.moves().empty() ? runner_.bug() : std::nullopt;
  }

  /// Whether this worker explores the node. At the top of the tree every worker tries every move,
  /// so none needs to hear of the races that another finds. Below that, each branch belongs to one
  /// worker.
  bool is_own(std::size_t at) {
    Node& node = nodes_[at];
    node.ways = division_ == Division::divided && at == 0 ? 1 : 0;
    if (at == 0 || nodes_[at - 1].ways == 0) return true;
    const Node& parent = nodes_[at - 1];
    const Move move = parent.taken.move;
    node.way = core::mix(parent.way ^ parent.choices.digest() ^
                         (move.thread * 8U + static_cast<unsigned>(move.kind)));
    node.ways = parent.ways * parent.moves.size();
    if (node.ways < progress_.share.branches() && !node.moves.empty()) return true;
    node.ways = 0;
    return progress_.share.claims(node.way);
  }

  void return_to(std::size_t at) {
    if (has_states_ && runner_.can_go_back() && !runner_.would_go_direct() && !watches_loops_) {
      return runner_.go_back(at, nodes_[at].state);
    }
    runner_.begin();
    spins_->clear();
    spinning_.reset();
    has_states_ = runner_.can_go_back();
    for (std::size_t i = 0; i < at; ++i) {
      if (has_states_) machine_.keep(nodes_[i].state);
      take(i, repeated_);
    }
    if (has_states_ && depth_ > 0) machine_.keep(nodes_[at].state);
  }

  void take(std::size_t at, Action& action) {
    Node& node = nodes_[at];
    const Move move = node.taken.move;
    choices_ = &node.choices;
    node.choices.rewind();
    if (watches_loops_) spins_->before();
    recorder_->begin(move, action);
    runner_.take(move);
    recorder_->end();
    if (!watches_loops_ || !machine_.is_running()) return;
    // A round of a loop that changed nothing is redundant, since some other run does without it. So
    // the thread is not scheduled again in this run, unless time passes.
    if (move.kind == MoveKind::run && spins_->after(move.thread)) {
      spinning_.set(move.thread);
      has_spun_ = true;
    }
    if (move.kind != MoveKind::run && move.kind != MoveKind::spurious_wakeup) {
      spins_->clear();
      spinning_.reset();
    }
  }

  std::optional<Counterexample> enter_node(std::size_t at) {
    if (at == nodes_.size()) nodes_.emplace_back();
    Node& node = nodes_[at];
    node.moves = runner_.moves();
    if (node.moves.empty()) {
      if (auto bug = runner_.bug()) return bug;
    } else if (auto bug = drop_spinners(node)) {
      return bug;
    }
    node.asleep.clear();
    node.planned.clear();
    if (has_states_ && !node.moves.empty()) machine_.keep(node.state);
    if (at == 0) return std::nullopt;

    Node& parent = nodes_[at - 1];
    const Action& action = execution_[at - 1].action;
    node.planned = std::move(parent.taken.then);
    parent.taken.then.clear();
    for (const Planned& step : parent.asleep) {
      if (step.move.thread != action.move.thread &&
          !step.footprint.conflicts_with(action.footprint))
        node.asleep.push_back(step);
    }
    const auto is_lost = [&](Move move) {
      return move != action.move &&
             std::find(node.moves.begin(), node.moves.end(), move) == node.moves.end();
    };
    if (!is_optimal_ && std::any_of(parent.moves.begin(), parent.moves.end(), is_lost))
      try_every_move(parent);
    return std::nullopt;
  }

  std::optional<Counterexample> drop_spinners(Node& node) {
    if (spinning_.none()) return std::nullopt;
    const auto spins = [&](Move move) {
      return move.kind == MoveKind::run && spinning_[move.thread];
    };
    std::erase_if(node.moves, spins);
    if (!node.moves.empty() && node.moves.front().kind == MoveKind::run) return std::nullopt;
    const Runner::Cycle cycle = runner_.look_for_cycle();
    if (cycle.bug) return cycle.bug;
    const bool is_stalled = cycle.is_stalled;
    node.moves = runner_.moves(is_stalled);
    std::erase_if(node.moves, spins);
    return std::nullopt;
  }

  /// Takes the first plan that can be followed; or, at a new node with none, the first move.
  bool pick_step(Node& node, bool is_new = true) {
    const auto is_open = [&](Move move) {
      return std::find(node.moves.begin(), node.moves.end(), move) != node.moves.end() &&
             !has(node.asleep, move);
    };
    node.choices.clear();
    while (!node.planned.empty()) {
      node.taken = std::move(node.planned.front());
      node.planned.erase(node.planned.begin());
      node.taken.footprint = {};
      if (is_open(node.taken.move)) return true;
      if (is_optimal_) start_again_cautiously();
    }
    const auto first = std::find_if(node.moves.begin(), node.moves.end(), is_open);
    if (!is_new || first == node.moves.end()) return false;
    node.taken = {*first, {}};
    return true;
  }

  void record(std::size_t at) {
    const Action& action = execution_.next_action();
    if (!action.is_simple && is_optimal_) start_again_cautiously();
    has_waits_ = has_waits_ || action.footprint.is_global ||
                 machine_.thread(action.move.thread).sleeps_on != core::no_object;
    // In these cases the kernel tries a new thread on a copy of the state, to decide whether its
    // start is a step of its own. That needs snapshots.
    if (machine_.observations().has_properties || !machine_.sees_accesses())
      runner_.keep_snapshots();
    if (!watches_loops_) suspect_loops(at, action.move.thread);
    if (at == longest_run && !must_restart_) {
      throw Unsuitable(
          "dpor needs runs that end, and one passed 5,000 steps; use --strategy states");
    }
    Footprint& all = nodes_[at].taken.footprint;
    for (const Touch& touch : action.footprint.touches) all.add(touch.resource, touch.use);
    all.is_global = all.is_global || action.footprint.is_global;

    execution_.append(is_optimal_);
    if (is_optimal_) return;
    for (const std::uint32_t earlier : execution_[at].races) add_source(earlier, at);
  }

  /// Watching for spin loops is slow, so it begins only once a thread has repeated itself.
  void suspect_loops(std::size_t at, core::ThreadId id) {
    if (runner_.is_direct()) {
      // A direct run cannot compare stacks. The only sign of a spin is that the run has grown much
      // longer than the earlier ones.
      if (at <= 2 * longest_tracked_run_ + recent_steps) return;
      runner_.keep_snapshots();
      must_restart_ = true;
      return;
    }
    longest_tracked_run_ = std::max(longest_tracked_run_, at);
    const core::Id stack = nodes_[at].stack_after = machine_.thread(id).stack;
    if (stack == 0) return;
    for (std::size_t i = at - std::min(at, recent_steps); i < at; ++i) {
      if (nodes_[i].stack_after == stack && nodes_[i].taken.move == nodes_[at].taken.move)
        return watch_loops();
    }
  }

  void start_again_cautiously() {
    is_optimal_ = false;
    must_restart_ = true;
  }

  void watch_loops() {
    watches_loops_ = true;
    runner_.keep_snapshots();
    start_again_cautiously();
  }

  std::optional<Counterexample> end_run(std::size_t at) {
    depth_ = at;
    const bool is_complete = nodes_[at].moves.empty();
    if (is_complete && (division_ != Division::warming_up || progress_.share.index == 0)) {
      ++completed_;
      ++progress_.stats.executions;
      if (machine_.has_ended_well()) ++progress_.stats.whole_runs;
    }
    // The optimal algorithm is never blocked by its sleep sets while its assumptions hold. If it
    // was, they do not.
    if (is_optimal_ && !is_complete) start_again_cautiously();
    if (!is_optimal_) consider_blocked_threads(at);
    for (std::size_t later = 0; later < at && is_optimal_; ++later) {
      for (const std::uint32_t earlier : execution_[later].races) plan_reversal(earlier, later);
    }
    return std::nullopt;
  }

  /// The steps after `earlier`, and before `end`, that do not depend on it.
  void gather_independent(std::size_t earlier, std::size_t end) {
    sequence_.clear();
    for (std::size_t i = earlier + 1; i < end; ++i) {
      if (!execution_.precedes(earlier, i)) sequence_.push_back(&execution_[i].action);
    }
  }

  void plan_reversal(std::size_t earlier, std::size_t later) {
    gather_independent(earlier, execution_.size());
    sequence_.push_back(&execution_[later].action);
    if (const std::optional<std::uint64_t> expected = sequence_.back()->expected) {
      repeated_ = *sequence_.back();
      repeated_.footprint.touches.front().use =
          expected == execution_[earlier].action.found ? Use::write : Use::read;
      sequence_.back() = &repeated_;
    }
    Node& node = nodes_[earlier];
    const auto covers = [&](const Planned& step) { return could_go_first(step, sequence_); };
    if (std::none_of(node.asleep.begin(), node.asleep.end(), covers)) plan(node.planned, sequence_);
  }

  void add_source(std::size_t earlier, std::size_t later) {
    Node& node = nodes_[earlier];
    const Action& action = execution_[later].action;
    gather_independent(earlier, later);
    sequence_.push_back(&action);
    const Move first = sequence_.front()->move;
    const bool is_plain =
        !action.may_block && !action.footprint.is_global &&
        !execution_[earlier].action.footprint.is_global &&
        std::find(node.moves.begin(), node.moves.end(), first) != node.moves.end();
    if (!is_plain) return try_every_move(node);
    if (!has(node.planned, first) && !has(node.asleep, first)) node.planned.push_back({first, {}});
  }

  /// A thread that is still blocked when the run ends has made no step that could race. It might
  /// have gone ahead of the steps that block it, so those orders are planned here.
  void consider_blocked_threads(std::size_t at) {
    for (core::ThreadId id = 0; id < machine_.thread_count(); ++id) {
      if (!machine_.thread(id).is_live || machine_.failure() || machine_.can_run(id)) continue;
      Action& action = execution_.next_action();
      action = {{MoveKind::run, id}, recorder_->awaited_by(id)};
      execution_.append(false);
      for (const std::uint32_t earlier : execution_[at].races) try_every_move(nodes_[earlier]);
      execution_.truncate(at);
    }
  }

  static void try_every_move(Node& node) {
    for (const Move move : node.moves) {
      if (move != node.taken.move && !has(node.planned, move) && !has(node.asleep, move))
        node.planned.push_back({move, {}});
    }
  }

  /// Finds the deepest node with a step or a choice left to try.
  bool backtrack() {
    for (; depth_ > 0; --depth_) {
      Node& node = nodes_[depth_ - 1];
      if (node.choices.advance()) return true;
      if (node.planned.empty()) continue;
      node.asleep.push_back(std::move(node.taken));
      if (pick_step(node, false)) return true;
    }
    return false;
  }

  core::Machine& machine_;
  Progress& progress_;
  ChoiceEnumerator* choices_ = nullptr;
  Runner runner_{machine_, [this](std::uint32_t count) { return choices_->choose(count); }};
  std::unique_ptr<core::Recorder> recorder_;

  std::deque<Node> nodes_;
  std::size_t depth_ = 0;
  /// Whether the nodes' states can be restored.
  bool has_states_ = false;
  Execution execution_;
  Action repeated_;
  Sequence sequence_;
  std::unique_ptr<core::SpinWatch> spins_ = core::attach_spin_watch(machine_);
  core::ThreadSet spinning_;

  unsigned generation_ = 0;
  bool must_restart_ = true;
  bool is_optimal_ = true;
  bool has_waits_ = false;
  std::size_t longest_tracked_run_ = 0;
  bool watches_loops_ = false;
  bool has_spun_ = false;
  Division division_ = Division::warming_up;
  std::uint64_t runs_since_restart_ = 0;
  std::uint64_t runs_ = 0;
  std::uint64_t completed_ = 0;
};

}  // namespace
}  // namespace dpor

std::unique_ptr<Search> dpor_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<dpor::DporSearch>(machine, progress);
}

}  // namespace rouse::explorer
