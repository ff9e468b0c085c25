#include "core/machine/machine.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/guest/circumstances.hpp"
#include "core/kernel/bug_marks.hpp"
#include "core/machine/internals.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

State as_stored(State state) {
  state.slices.clock.now = state.slices.clock.busy = 0;
  for (Thread& thread : state.threads) thread.exposed = thread.has_waited = 0;
  while (!state.threads.empty() && state.threads.back() == Thread{}) state.threads.pop_back();
  return state;
}

const Program& with_stubs(const Program& program, const Settings& settings) {
  if (program.loader != nullptr) program.loader->stub(settings.stubs);
  return program;
}

}  // namespace

Checkpoint::Checkpoint() : state_(std::make_unique<State>()) {}
Checkpoint::Checkpoint(Checkpoint&& other) noexcept = default;
Checkpoint& Checkpoint::operator=(Checkpoint&& other) noexcept = default;
Checkpoint::~Checkpoint() = default;

Machine::Machine(const Program& program, const Settings& settings, const Model& model,
                 Budget& budget)
    : settings_(settings),
      model_(model),
      budget_(budget),
      internals_(
          std::make_unique<Internals>(with_stubs(program, settings), settings, model_, budget)) {
  internals_->process.before_real_run = [this] { enforce_effort(); };
  internals_->process.remember(settings.remember_steps);
  internals_->process.scrub(settings.clears_dead_values);
  adopt_model();
  for (const RacePlace& place : settings.known.races) {
    if (place.has_steps)
      internals_->process.words().add_known_race(address_from_saved(place.object, program.images) +
                                                 place.offset);
  }
}

Machine::~Machine() = default;

void Machine::adopt_model() {
  translator::cuts_long_steps = model_.cuts_long_steps;
  circumstances = {model_.heap,
                   model_.cores,
                   model_.variation,
                   settings_.edition,
                   model_.looks_ahead() || model_.sleeps_are_free,
                   model_.looks_ahead() ||
                       (model_.sleeps_are_free && !settings_.edition.has(Check::unseeded_sequence)),
                   circumstances.is_narrated,
                   circumstances.has_fresh_classes};
  circumstances.checks_overflow = settings_.checks_overflow;
  circumstances.wide_teams = model_.wide_teams;
  circumstances.checks_leaks = settings_.checks_leaks;
  circumstances.faults = settings_.fault_limit > 0 ? settings_.faults : Faults{};
  poison::is_reported = settings_.edition.has(Check::poisoned_memory);
  HiddenOrigins& origins = internals_->process.hidden_origins();
  origins.writes_longest = model_.numerals == Numerals::longest;
  origins.writes_real = model_.numerals == Numerals::real;
  if (!sees_accesses() || origins.needs_time()) model_.hides_clock = false;
  const bool was_in_use = origins.is_in_use();
  const HiddenOrigins::Kinds kinds =
      shows_values_
          ? HiddenOrigins::Kinds{}
          : HiddenOrigins::Kinds{model_.freezes_counters, model_.hides_indices, model_.hides_clock,
                                 model_.floats_clock && !model_.is_weak};
  if (kinds == origins.allowed()) return;
  origins.allow(kinds);
  if (was_in_use || origins.is_in_use()) forget_steps();
}

void Machine::show_values(bool on) {
  shows_values_ = on;
  adopt_model();
}

void Machine::reset(bool is_direct) {
  adopt_model();
  if (is_direct) {
    internals_->process.begin_direct_run({});
  } else {
    internals_->process.end_direct_runs();
  }
  internals_->kernel.reset();
  if (internals_->is_coarse()) internals_->coarsener->start();
  for (auto turn = opening_.begin(); turn != opening_.end() && is_running(); ++turn) {
    Script script(*turn, true);
    internals_->kernel.take(turn->move, script);
  }
}

bool Machine::is_direct() const { return internals_->process.is_direct(); }

void Machine::set_direct(bool is_direct) {
  Process& process = internals_->process;
  if (is_direct == process.is_direct()) return;
  Snapshot& memory = internals_->kernel.edit_state().memory;
  if (is_direct) return process.begin_direct_run(memory);
  process.complete(memory);
  process.end_direct_runs();
}

std::optional<Move> Machine::next_in_turn(const std::vector<Move>& moves, int last) const {
  const auto place = [&](Move move) { return std::pair(move.thread <= last, move.thread); };
  std::optional<Move> next;
  for (const Move move : moves) {
    const bool is_due =
        move.kind == MoveKind::run || (move.kind == MoveKind::timeout && time_passed_by(move) == 0);
    if (is_due && (!next || place(move) < place(*next))) next = move;
  }
  return next;
}

Word Machine::time_passed_by(Move move) const {
  return internals_->kernel.rules<Clock>().time_passed_by(move);
}

void Machine::list_moves(std::vector<Move>& moves, bool stalled) {
  if (is_direct()) thread_steps_ += 2 * std::uint64_t{thread_count()};
  internals_->kernel.list_moves(moves, stalled);
  if (internals_->is_coarse()) internals_->coarsener->review_moves(moves);
  if (settings_.known.deadlocks.empty() || !is_deadlock(moves) || !is_deadlock_known()) return;
  internals_->kernel.fail({Verdict::deadlock, "", 0});
  moves.clear();
}

void Machine::take(Move move, Chooser& chooser) {
  constexpr std::uint64_t steps_per_poll = 64;
  if (steps_ % steps_per_poll == 0) enforce_effort();
  ++steps_;
  thread_steps_ += thread_count();
  (is_direct() ? watched_direct_steps_ : watched_steps_) += internals_->kernel.observers().size();
  if (internals_->is_coarse()) return internals_->coarsener->take(move, chooser);
  internals_->kernel.take(move, chooser);
}

bool Machine::is_running() const { return internals_->kernel.is_running(); }

bool Machine::has_given_up() const {
  const std::optional<Failure>& failure = internals_->kernel.failure();
  return failure && failure->gives_up();
}

void Machine::supply_draws(std::function<std::optional<Word>()> supply) {
  internals_->kernel.rules<Choices>().supply = std::move(supply);
}

bool Machine::has_lock_cycle() const {
  return !internals_->kernel.state().holds.empty() && internals_->kernel.rules<Locks>().has_cycle();
}

LockWait Machine::lock_wait(ThreadId id) const {
  return internals_->kernel.rules<Locks>().wait_of(id);
}

ObjectId Machine::wanted_lock(ThreadId id) const {
  const Thread& thread = internals_->kernel.state().threads[id];
  return thread.phase == Phase::contending ? thread.queue : no_object;
}

void Machine::list_held_locks(ThreadId id, std::vector<ObjectId>& locks) const {
  locks.clear();
  for (const Hold& hold : internals_->kernel.state().holds) {
    if (hold.owner == id) locks.push_back(hold.lock);
  }
}

std::optional<Verdict> Machine::failure() const {
  const std::optional<Failure>& failure = internals_->kernel.failure();
  return failure && !failure->is_known ? std::optional{failure->verdict} : std::nullopt;
}

bool Machine::has_ended_in_known_bug() const {
  const std::optional<Failure>& failure = internals_->kernel.failure();
  return failure && failure->is_known;
}

bool Machine::is_deadlock_known() const {
  const std::set<std::string>& known = settings_.known.deadlocks;
  return !known.empty() && known.contains(key_of_deadlock(internals_->kernel));
}

BugMark Machine::mark_of_bug() const {
  Kernel& kernel = internals_->kernel;
  if (!kernel.failure()) return {key_of_deadlock(kernel)};
  const Failure& failure = *kernel.failure();
  if (!failure.race) return {key_of(kernel, failure)};
  return {"", place_of(kernel, *failure.race), global_at(kernel, failure.race->address())};
}

bool Machine::has_raced() const { return failure() && internals_->kernel.failure()->race; }

std::optional<std::uint64_t> Machine::step_of_earlier_access() const {
  return has_raced() ? internals_->kernel.failure()->race->earlier_step : std::nullopt;
}

Word Machine::now() const { return internals_->kernel.state().slices.clock.now; }

std::size_t Machine::live_threads() const {
  return std::ranges::count_if(internals_->kernel.state().threads, &Thread::is_live);
}

bool Machine::is_live(ThreadId id) const {
  return internals_->kernel.state().threads[id].is_live();
}

ThreadId Machine::thread_count() const {
  return static_cast<ThreadId>(internals_->kernel.state().threads.size());
}

ThreadView Machine::thread(ThreadId id) const {
  const State& state = internals_->kernel.state();
  const Thread& thread = state.threads[id];
  return {.is_live = thread.is_live(),
          .sleeps_on = thread.phase == Phase::waiting ? thread.queue : no_object,
          .has_alarm = thread.alarm != no_alarm,
          .loops_forever = thread.loops_forever != 0,
          .is_in_eventually = thread.eventually_depth > 0,
          .is_daemon = thread.fate == Fate::stopped,
          .group = thread.group,
          .is_member = thread.fate == Fate::joined_with_group,
          .is_joined_alone = thread.fate == Fate::joined,
          .has_finished = thread.phase == Phase::finished,
          .has_result = thread.phase == Phase::finished && thread.answer != 0,
          .stack = state.memory[region_of_thread(id)]};
}

Intent Machine::intent(ThreadId id) const {
  const Thread& thread = internals_->kernel.state().threads[id];
  return {thread.request,
          thread.phase == Phase::poised ? internals_->kernel.call_of(id).target : thread.queue};
}

bool Machine::is_yielding(ThreadId id) const {
  Kernel& kernel = internals_->kernel;
  if (kernel.state().threads[id].phase != Phase::poised) return false;
  const Op op = kernel.call_of(id).op;
  return op == Op::yield || (op == Op::spawn && thread_count() > 4 * crowd);
}

bool Machine::can_run(ThreadId id) const {
  return !internals_->kernel.state().slices.twins.holds_back(id) && internals_->kernel.can_run(id);
}

bool Machine::loops_forever() const {
  const std::vector<Thread>& threads = internals_->kernel.state().threads;
  return std::any_of(threads.begin(), threads.end(), [](const Thread& thread) {
    return thread.loops_forever != 0 && thread.fate != Fate::stopped;
  });
}

void Machine::load(const StateKey& key) {
  keys().decode(key, internals_->loaded_parts);
  internals_->codec.assemble(internals_->loaded_parts, internals_->loaded);
  rewind();
}

void Machine::rewind() { internals_->kernel.load(internals_->loaded); }

const Parts& Machine::split() {
  Internals& inside = *internals_;
  inside.codec.split(inside.kernel.state(), inside.saved_parts, inside.loaded, inside.loaded_parts);
  return inside.saved_parts;
}

KeyPacker& Machine::keys() { return internals_->codec.keys(); }

void Machine::keep(Checkpoint& checkpoint) const {
  if (is_direct()) internals_->process.complete(internals_->kernel.edit_state().memory);
  *checkpoint.state_ = internals_->kernel.state();
}

void Machine::restore(const Checkpoint& checkpoint) {
  internals_->kernel.load(*checkpoint.state_);
  if (!is_direct()) return;
  adopt_model();
  internals_->process.begin_direct_run(checkpoint.state_->memory);
}

bool Machine::is_at(const Checkpoint& checkpoint) const {
  return internals_->kernel.state() == *checkpoint.state_;
}

bool Machine::has_returned_to(const Checkpoint& checkpoint) const {
  return as_stored(internals_->kernel.state()) == as_stored(*checkpoint.state_);
}

std::uint64_t Machine::fingerprint(bool has_all_memory) {
  const State& state = internals_->kernel.state();
  std::uint64_t hash = internals_->process.fingerprint(state.memory, has_all_memory);
  for (const Thread& thread : state.threads) {
    for (const Word part :
         {thread.alarm, Word{thread.request}, Word{thread.queue}, abi::word(thread.phase)})
      hash = mix(hash + part);
  }
  return hash;
}

std::uint64_t Machine::writes() const { return internals_->process.direct_writes(); }

std::uint64_t Machine::requests() const { return internals_->process.direct_runs(); }

std::uint64_t Machine::clock_readings() const {
  return internals_->kernel.rules<Clock>().readings();
}

std::size_t Machine::touched_bytes() const { return internals_->process.open_bytes(); }

std::uint32_t Machine::lessons() const { return internals_->kernel.objects().lessons(); }

void Machine::advise_as_after(std::optional<std::uint32_t> lessons) {
  internals_->kernel.objects().advise_as_after(lessons);
}

unsigned Machine::generation() const { return internals_->kernel.objects().generation(); }

bool Machine::has_new_suspects() const {
  return internals_->kernel.rules<Accesses>().races().has_new_suspects() ||
         internals_->process.words().has_proposals();
}

bool Machine::has_suspects() const {
  return internals_->kernel.rules<Accesses>().races().has_suspects();
}

bool Machine::hands_blocks_over() const {
  return internals_->kernel.rules<Accesses>().races().hands_blocks_over();
}

void Machine::refine() {
  Kernel& kernel = internals_->kernel;
  if (has_new_suspects()) kernel.objects().invalidate();
  if (internals_->process.words().adopt_proposals()) forget_steps();
  kernel.rules<Accesses>().races().adopt_suspects();
  if (HiddenOrigins& origins = internals_->process.hidden_origins(); origins.has_refutations()) {
    origins.adopt_refutations(observations().is_endless);
    kernel.objects().invalidate();
    forget_steps();
    adopt_model();
  }
  if (std::exchange(refined_generation_, generation()) != generation())
    kernel.forget_observations();
}

void Machine::prepare_for_cycles() { internals_->kernel.objects().observe(Objects::permits); }

const Observations& Machine::observations() const { return internals_->kernel.observations(); }

void Machine::replace_outcomes(std::set<std::string> outcomes) {
  internals_->kernel.observations().outcomes = std::move(outcomes);
}

const std::map<std::string, SignalSite>& Machine::signal_sites() const {
  return internals_->kernel.signal_sites().found();
}

const std::map<std::string, OrderSite>& Machine::order_sites() const {
  return internals_->kernel.atomic_sites().found();
}

void Machine::use_locksets(bool on) { internals_->kernel.rules<Accesses>().use_locksets(on); }

void Machine::keep_time(bool on) { internals_->kernel.objects().keep_time(on); }

void Machine::remember_steps(bool on) { internals_->process.remember(on); }

void Machine::forget_steps() { internals_->process.forget(); }

std::vector<std::uint64_t> Machine::shared_words() const {
  return internals_->process.words().saved(internals_->process.program().images);
}

void Machine::fix_shared_words(const std::vector<std::uint64_t>& words) {
  internals_->process.words().restore(words, internals_->process.program().images);
  stop_learning_words();
  forget_steps();
}

void Machine::stop_learning_words() { internals_->process.words().stop_learning(); }

std::uint64_t Machine::work() const {
  constexpr std::uint64_t cost_of_real_run = 40;
  constexpr std::uint64_t table_steps_per_step = 6;
  // A step may also compute for long, or touch much memory.
  constexpr Effort most_effort_of_a_unit{2};
  const std::uint64_t computing = internals_->process.effort() / most_effort_of_a_unit;
  return std::max(computing, other_work_ + steps_ + table_steps_ / table_steps_per_step +
                                 real_runs() * cost_of_real_run +
                                 internals_->process.direct_runs() / 2);
}

/// The weights are in nanoseconds. docs/performance.md says how they were measured.
Effort Machine::effort() const {
  constexpr std::uint64_t per_step = 100;
  constexpr std::uint64_t per_thread_in_step = 8;
  constexpr std::uint64_t per_instrument_in_step = 380;
  constexpr std::uint64_t per_instrument_in_direct_step = 60;
  constexpr std::uint64_t per_table_step = 60;
  constexpr std::uint64_t per_unit_of_other_work = 3500;
  const std::chrono::nanoseconds searching{steps_ * per_step + thread_steps_ * per_thread_in_step +
                                           watched_steps_ * per_instrument_in_step +
                                           watched_direct_steps_ * per_instrument_in_direct_step +
                                           table_steps_ * per_table_step +
                                           other_work_ * per_unit_of_other_work};
  const WeakMemory* weak = internals_->kernel.weak_memory();
  return internals_->process.effort() + std::chrono::duration_cast<Effort>(searching) +
         (weak != nullptr ? weak->effort() : Effort{});
}

void Machine::enforce_effort() const {
  if (most_effort_ && !budget_.is_lifted() && effort() > *most_effort_) throw OutOfWork();
}

std::uint64_t Machine::real_runs() const { return internals_->process.real_runs(); }

bool Machine::has_main() const { return internals_->process.program().has_main; }

bool Machine::sees_accesses() const {
  return processor::has_translator && internals_->process.program().is_instrumented;
}

bool Machine::knows_frames() const {
  return sees_accesses() && !internals_->process.program().switches_stacks && !forks();
}

bool Machine::forks() const { return internals_->process.program().forks; }

DeathTrial& Machine::death_trial() { return internals_->kernel.rules<Processes>().trial; }

void Machine::expect_death(const std::string& key) const {
  internals_->process.program().loader->expect_death(key);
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

void prepare_for(const Program& program, const Trace& trace, Edition edition) {
  program.loader->restore(trace.additions);
  program.loader->go_back_to(edition);
}

}  // namespace rouse::core
