#include "core/machine/machine.hpp"

#include <algorithm>

#include "core/guest/circumstances.hpp"
#include "core/machine/inside.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

void adopt(const Settings& settings) {
  circumstances = {settings.reuses_heap,
                   settings.variation,
                   settings.is_first_edition,
                   settings.looks_ahead() || settings.sleeps_are_free.value_or(false),
                   settings.freezes_counters.value_or(false) ? 0 : 1,
                   circumstances.is_narrated,
                   circumstances.has_fresh_classes};
}

State as_stored(State state) {
  state.slices.clock.now = state.slices.clock.busy = 0;
  state.threads.resize(max_threads);
  for (Thread& thread : state.threads) thread.exposed = thread.has_waited = 0;
  return state;
}

}  // namespace

Checkpoint::Checkpoint() : state_(std::make_unique<State>()) {}
Checkpoint::Checkpoint(Checkpoint&& other) noexcept = default;
Checkpoint& Checkpoint::operator=(Checkpoint&& other) noexcept = default;
Checkpoint::~Checkpoint() = default;

Machine::Machine(const Program& program, const Settings& settings, Budget& budget)
    : settings_(settings),
      budget_(budget),
      inside_(std::make_unique<Inside>(program, settings, budget)) {
  inside_->process.remember(settings.remember_steps);
  inside_->process.scrub(settings.clears_dead_values);
  adopt(settings);
}

Machine::~Machine() = default;

void Machine::reset(bool is_direct) {
  adopt(settings_);
  if (is_direct) {
    inside_->process.begin_direct_run();
  } else {
    inside_->process.end_direct_runs();
  }
  inside_->kernel.reset();
  if (inside_->is_coarse()) inside_->coarsener->start();
  for (auto turn = opening_.begin(); turn != opening_.end() && is_running(); ++turn) {
    Script script(*turn, true);
    inside_->kernel.take(turn->move, script);
  }
}

bool Machine::is_direct() const { return inside_->process.is_direct(); }

void Machine::list_moves(std::vector<Move>& moves, bool stalled) {
  inside_->kernel.list_moves(moves, stalled);
  if (inside_->is_coarse()) inside_->coarsener->check_pending();
}

void Machine::take(Move move, Chooser& chooser) {
  ++steps_;
  if (inside_->is_coarse()) return inside_->coarsener->take(move, chooser);
  inside_->kernel.take(move, chooser);
}

bool Machine::is_running() const { return inside_->kernel.is_running(); }

bool Machine::has_lock_cycle() const {
  return !inside_->kernel.state().holds.empty() && inside_->kernel.rules<Locks>().has_cycle();
}

LockWait Machine::lock_wait(ThreadId id) const {
  return inside_->kernel.rules<Locks>().wait_of(id);
}

std::optional<Verdict> Machine::failure() const {
  const std::optional<Failure>& failure = inside_->kernel.failure();
  return failure ? std::optional{failure->verdict} : std::nullopt;
}

bool Machine::has_raced() const { return failure() && inside_->kernel.failure()->race; }

ThreadId Machine::thread_count() const {
  return static_cast<ThreadId>(inside_->kernel.state().threads.size());
}

ThreadView Machine::thread(ThreadId id) const {
  const State& state = inside_->kernel.state();
  const Thread& thread = state.threads[id];
  return {.is_live = thread.is_live(),
          .sleeps_on = thread.phase == Phase::waiting ? thread.queue : no_object,
          .has_alarm = thread.alarm != no_alarm,
          .loops_forever = thread.loops_forever != 0,
          .is_hoping = thread.eventually_depth > 0,
          .is_daemon = thread.fate == Fate::stopped,
          .group = thread.group,
          .is_member = thread.fate == Fate::joined_with_group,
          .is_joined_alone = thread.fate == Fate::joined,
          .has_finished = thread.phase == Phase::finished,
          .has_result = thread.phase == Phase::finished && thread.answer != 0,
          .stack = state.memory[region_of_thread(id)]};
}

Intent Machine::intent(ThreadId id) const {
  const Thread& thread = inside_->kernel.state().threads[id];
  return {thread.request,
          thread.phase == Phase::poised ? inside_->kernel.call_of(id).target : thread.queue};
}

bool Machine::is_yielding(ThreadId id) const {
  Kernel& kernel = inside_->kernel;
  return kernel.state().threads[id].phase == Phase::poised && kernel.call_of(id).op == Op::yield;
}

bool Machine::can_run(ThreadId id) const { return inside_->kernel.can_run(id); }

bool Machine::loops_forever() const {
  const std::vector<Thread>& threads = inside_->kernel.state().threads;
  return std::any_of(threads.begin(), threads.end(), [](const Thread& thread) {
    return thread.loops_forever != 0 && thread.fate != Fate::stopped;
  });
}

void Machine::load(const StateKey& key) {
  keys().decode(key, inside_->loaded_parts);
  inside_->codec.assemble(inside_->loaded_parts, inside_->loaded);
  rewind();
}

void Machine::rewind() { inside_->kernel.load(inside_->loaded); }

const Parts& Machine::split() {
  Inside& inside = *inside_;
  inside.codec.split(inside.kernel.state(), inside.saved_parts, inside.loaded, inside.loaded_parts);
  return inside.saved_parts;
}

KeyPacker& Machine::keys() { return inside_->codec.keys(); }

void Machine::keep(Checkpoint& checkpoint) const { *checkpoint.state_ = inside_->kernel.state(); }

void Machine::restore(const Checkpoint& checkpoint) { inside_->kernel.load(*checkpoint.state_); }

bool Machine::is_at(const Checkpoint& checkpoint) const {
  return inside_->kernel.state() == *checkpoint.state_;
}

bool Machine::has_returned_to(const Checkpoint& checkpoint) const {
  return as_stored(inside_->kernel.state()) == as_stored(*checkpoint.state_);
}

unsigned Machine::generation() const { return inside_->kernel.objects().generation(); }

bool Machine::has_new_suspects() const {
  return inside_->kernel.rules<Accesses>().races().has_new_suspects() ||
         inside_->process.words().has_proposals();
}

bool Machine::has_suspects() const {
  return inside_->kernel.rules<Accesses>().races().has_suspects();
}

bool Machine::hands_blocks_over() const {
  return inside_->kernel.rules<Accesses>().races().hands_blocks_over();
}

void Machine::refine() {
  Kernel& kernel = inside_->kernel;
  if (has_new_suspects()) kernel.objects().invalidate();
  if (inside_->process.words().adopt_proposals()) forget_steps();
  kernel.rules<Accesses>().races().adopt_suspects();
  if (std::exchange(refined_generation_, generation()) != generation()) kernel.forget_findings();
}

void Machine::prepare_for_cycles() { inside_->kernel.objects().observe(Objects::permits); }

const Findings& Machine::findings() const { return inside_->kernel.findings(); }

void Machine::replace_outcomes(std::set<std::string> outcomes) {
  inside_->kernel.findings().outcomes = std::move(outcomes);
}

const std::map<std::string, SignalSite>& Machine::signal_sites() const {
  return inside_->kernel.signal_sites().found();
}

const std::map<std::string, OrderSite>& Machine::order_sites() const {
  return inside_->kernel.atomic_sites().found();
}

void Machine::keep_time(bool on) { inside_->kernel.objects().keep_time(on); }

void Machine::remember_steps(bool on) { inside_->process.remember(on); }

void Machine::forget_steps() { inside_->process.forget(); }

std::vector<std::uint64_t> Machine::shared_words() const {
  return inside_->process.words().saved(inside_->process.program().images);
}

void Machine::fix_shared_words(const std::vector<std::uint64_t>& words) {
  inside_->process.words().restore(words, inside_->process.program().images);
  stop_learning_words();
  forget_steps();
}

void Machine::stop_learning_words() { inside_->process.words().stop_learning(); }

std::uint64_t Machine::work() const {
  constexpr std::uint64_t cost_of_real_run = 40;
  constexpr std::uint64_t table_steps_per_step = 6;
  return other_work_ + steps_ + table_steps_ / table_steps_per_step +
         real_runs() * cost_of_real_run + inside_->process.direct_runs() / 2;
}

std::uint64_t Machine::real_runs() const { return inside_->process.real_runs(); }

bool Machine::has_main() const { return inside_->process.program().has_main; }

bool Machine::sees_accesses() const {
  return processor::has_translator && inside_->process.program().is_instrumented;
}

bool has_main(const Program& program) { return program.has_main; }

bool catch_up(const Program& program, const std::function<void()>& use) {
  try {
    use();
    return false;
  } catch (const Loader::Outgrown&) {
    program.loader->catch_up();
    return true;
  }
}

void prepare_for(const Program& program, const Trace& trace) {
  program.loader->restore(trace.additions);
}

bool has_printed_counters(const Program& program) { return !program.printed_counters.empty(); }

}  // namespace rouse::core
