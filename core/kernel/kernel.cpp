#include "core/kernel/kernel.hpp"

#include <bit>

#include "core/base/error.hpp"
#include "core/kernel/bug_marks.hpp"

namespace rouse::core {

namespace {

/// A step of many requests can take seconds. Ctrl-C ends a very long one even while a bug is being
/// told.
void heed_limits(Budget& budget, std::size_t requests) {
  constexpr std::size_t very_many = 100'000;
  budget.enforce();
  if (requests > very_many && Budget::interrupted()) throw Stopped("interrupted");
}

}  // namespace

Observer::Observer(Kernel& kernel) : kernel_(kernel) { kernel_.observers().push_back(this); }
Observer::~Observer() { std::erase(kernel_.observers(), this); }

Kernel::Kernel(Process& process, const Settings& settings, const Model& model)
    : process_(process),
      settings_(settings),
      model_(model),
      objects_(process, [this](Call& call) { identify(call); }) {
  if (!process.program().is_instrumented) objects_.observe(Objects::prologues);
  if (model.is_weak) weak_memory_ = std::make_unique<WeakMemory>(*this);
  reset();
}

void Kernel::identify(Call& call) {
  call.owner = AllRules::owner_of(call.op);
  rules_.with_owner(call, [&](auto& set) { set.identify(call); });
}

void Kernel::reset() {
  load({});
  rules_.for_each([](auto& set) { set.start(); });
}

void Kernel::forget_observations() {
  observations_ = {};
  rules<Accesses>().forget_weak_operations();
}

[[gnu::flatten]] void Kernel::list_moves(std::vector<Move>& moves, bool stalled) {
  moves.clear();
  if (!is_running()) return;
  const auto count = static_cast<ThreadId>(state_.threads.size());
  for (ThreadId id = 0; id < count; ++id) {
    if (can_run(id)) moves.push_back({MoveKind::run, id});
  }
  rules_.for_each([&](auto& set) { set.list_moves(moves, stalled); });
}

inline bool Kernel::is_blocked(ThreadId id) {
  const Call& call = call_of(id);
  return rules_.with_owner(call, [&](auto& set) { return set.is_blocked(id, call); });
}

bool Kernel::can_run(ThreadId id) {
  const Thread& thread = state_.threads[id];
  switch (thread.phase) {
    case Phase::starting:
    case Phase::ready:
      return true;
    case Phase::poised:
      return !is_blocked(id);
    case Phase::contending:
      return rules<Locks>().may_enter(thread);
    default:
      return false;
  }
}

bool Kernel::is_asleep(ThreadId id) {
  const Phase phase = state_.threads[id].phase;
  if (phase != Phase::poised) return phase == Phase::waiting;
  return !call_of(id).names_threads() && is_blocked(id);
}

void Kernel::take(Move move, Chooser& chooser) {
  chooser_ = &chooser;
  tell(&Observer::on_move);
  if (weak_memory_) [[unlikely]]
    weak_memory_->begin_move();
  make_move(move);
  if (weak_memory_) [[unlikely]]
    weak_memory_->end_move();
  if (has_server_ && is_running()) [[unlikely]]
    end_if_at_rest(*this);
}

inline void Kernel::make_move(Move move) {
  rules_.for_each([](auto& set) { set.begin_move(); });
  if (move.kind != MoveKind::run) return rules_.for_each([&](auto& set) { set.take(move); });
  run(move.thread, false);
  rules<Threads>().start_new_threads();
}

void Kernel::run(ThreadId id, bool is_prologue) {
  constexpr std::size_t requests_per_step = 500'000;
  constexpr std::size_t requests_per_look = 1024;
  has_resumed_ = false;
  rules_.for_each([&](auto& set) { set.begin_turn(id); });
  Answer answer = unblock(id);
  for (std::size_t requests = 0; answer && !failure_; ++requests) {
    if (!resume(id, *answer, is_prologue)) return;
    has_resumed_ = true;
    const Call& call = call_of(id);
    const bool pauses = rules_.with_owner(call, [&](auto& set) {
      if (!set.pauses_before(id, call)) return false;
      set.on_pause(id, call);
      return true;
    });
    has_server_ |= call.op == Op::await && call.has(abi::flag::from_outside);
    if (pauses) break;
    if ((requests + 1) % requests_per_look == 0) [[unlikely]]
      heed_limits(process_.budget(), requests);
    if (requests >= requests_per_step && call.op != Op::arm) return end_long_turn(id);
    answer = perform(id, call);
  }
  long_turns_ = 0;
  if (!is_prologue) rules<Properties>().check_unless_locked(id);
}

/// A program may draw or print a million numbers between two scheduling points, so its turn just
/// ends. A scenario has no such need.
void Kernel::end_long_turn(ThreadId id) {
  constexpr unsigned most_long_turns = 40;
  if (process_.program().has_main && ++long_turns_ < most_long_turns) return;
  fail({Verdict::error,
        "{thread} loops without reaching a scheduling point. A loop that waits for another "
        "thread needs a lock, an atomic or a yield",
        id});
}

[[gnu::always_inline]] inline Answer Kernel::perform(ThreadId id, const Call& call) {
  tell(&Observer::on_request, id, call);
  return rules_.with_owner(call, [&](auto& set) { return set.perform(id, call); });
}

inline Answer Kernel::unblock(ThreadId id) {
  Thread& thread = state_.threads[id];
  if (thread.phase == Phase::starting) return 0;
  const Call& call = call_of(id);
  if (thread.phase == Phase::poised) return perform(id, call);
  if (thread.phase == Phase::contending) rules<Locks>().admit(id);
  thread.phase = Phase::poised;
  const Word answer = std::exchange(thread.answer, 0);
  return rules_.with_owner(call, [&](auto& set) { return set.complete(id, call, answer); });
}

[[gnu::always_inline]] inline bool Kernel::resume(ThreadId id, Word answer, bool is_prologue) {
  Thread& thread = state_.threads[id];
  const Word input = thread.phase == Phase::starting ? input_of(id, answer) : answer;
  if (is_prologue && may_end_prologue(id) && chooser_->pause(is_noticeable(id, input))) {
    if (thread.phase != Phase::starting) thread.phase = Phase::ready;
    thread.answer = answer;
    return false;
  }
  if (!observers_.empty()) {
    if (thread.phase == Phase::starting) {
      tell(&Observer::on_start, id);
    } else {
      tell(&Observer::on_answer, id, call_of(id), answer);
    }
    tell(&Observer::on_resume, id, input);
  }
  const Id answered = thread.request;
  if (state_.slices.awaits_outside_signal != 0) [[unlikely]]
    stop_flags_.before_run(id);
  thread.request = process_.resume(state_.memory, layout::slot_of_thread(id), input);
  if (signal_sites_.is_on())
    thread.request = signal_sites_.edited(state_.memory, id, thread.request);
  if (atomic_sites_.is_on()) thread.request = atomic_sites_.edited(id, thread.request);
  thread.phase = Phase::poised;
  if (process_.went_round()) rules<Threads>().go_round(id);
  const Id accesses = process_.last_accesses();
  if (accesses != 0) rules<Accesses>().check(id, accesses, is_prologue);
  if (state_.slices.awaits_outside_signal != 0 && answered != no_id) [[unlikely]]
    stop_flags_.check(id, objects_.call(answered).op, accesses);
  tell(&Observer::on_resumed, id, accesses);
  if (observations_.is_endless && !failure_) [[unlikely]]
    pollers_.note(id, accesses);
  return !failure_;
}

/// A saved trace numbers the points at which a step could end. A request that the recorded run did
/// not make must not add such a point, or the numbers would shift.
bool Kernel::may_end_prologue(ThreadId id) {
  return state_.threads[id].phase == Phase::starting || !call_of(id).is_for_the_story();
}

Word Kernel::input_of(ThreadId id, Word answer) {
  const Thread& thread = state_.threads[id];
  if (thread.phase != Phase::starting) return answer;
  if (thread.request == no_id) return process_.input_for(process_.program().main);
  const Call& spawn = call_of(id);
  return process_.input_for({process_.program().thread_runner, spawn.other, spawn.object,
                             std::bit_cast<abi::Spawn>(spawn.value).index});
}

/// Whether anybody could tell that the new thread ran within its spawner's step. Another thread
/// could tell only through a data race, but a property may read any memory, so under a property the
/// thread is tried on a copy to see whether it writes outside its stack.
bool Kernel::is_noticeable(ThreadId id, Word input) {
  if (!objects_.needs_pause(Objects::prologues)) return false;
  if (process_.is_direct()) return true;
  Snapshot trial = state_.memory;
  process_.resume(trial, layout::slot_of_thread(id), input);
  trial.set(region_of_thread(id), state_.memory[region_of_thread(id)]);
  return !(trial == state_.memory);
}

std::nullopt_t Kernel::fail(Failure failure) {
  // The first failure stands, with three exceptions among races. One that can place its earlier
  // access replaces one that cannot. And a race on a pointer replaces a racing free, which is often
  // only its consequence. Within a word the first byte wins, so that a replay tells the same race.
  const bool is_better =
      failure.race && failure_ && failure_->race &&
      (!failure_->race->earlier_step || precedes_in_its_word(*failure.race, *failure_->race) ||
       (failure_->race->later.kind == AccessKind::free && failure.verdict == Verdict::data_race));
  if (failure_ && !is_better) return std::nullopt;
  failure.is_known = is_known(failure);
  failure_ = std::move(failure);
  return std::nullopt;
}

std::nullopt_t Kernel::refute_hiding(hidden::Origin origin) {
  process_.hidden_origins().note_use(origin);
  objects_.invalidate();
  if (!failure_)
    failure_ = {.verdict = Verdict::error, .sentence = "", .thread = 0, .is_known = true};
  return std::nullopt;
}

bool Kernel::goes_on_after(Failure misuse) {
  if (is_known(misuse)) return true;
  fail(std::move(misuse));
  return false;
}

bool Kernel::is_known(const Failure& failure) {
  if (failure.race) return core::is_known(*this, *failure.race);
  const KnownBugs& known = settings_.known;
  const auto& keys = failure.verdict == Verdict::deadlock ? known.deadlocks : known.failures;
  return !keys.empty() && keys.contains(key_of(*this, failure));
}

void Kernel::on_thread_gone(ThreadId id) {
  rules_.for_each([&](auto& set) { set.on_thread_gone(id); });
}

void Kernel::add_conflicts(ThreadId id, const Call& call, Action& action) {
  rules_.with_owner(call, [&](auto& set) { set.add_conflicts(id, call, action); });
}

void Kernel::add_move_conflicts(Move move, Action& action) {
  const Thread& thread = state_.threads[move.thread];
  if (move.kind != MoveKind::run) {
    action.is_simple = false;
    action.may_block = true;
    rules_.for_each([&](auto& set) { set.add_move_conflicts(move, action); });
  } else if (thread.phase == Phase::contending) {
    action.may_block = true;
    action.footprint.add(of_object(thread.queue), Use::acquire);
  }
}

Footprint Kernel::awaited_by(ThreadId id) {
  const Thread& thread = state_.threads[id];
  Footprint footprint;
  if (thread.phase == Phase::contending) footprint.add(of_object(thread.queue), Use::acquire);
  if (thread.phase != Phase::poised) return footprint;
  const Call& call = call_of(id);
  rules_.with_owner(call, [&](auto& set) { set.add_awaited(call, footprint); });
  return footprint;
}

bool Kernel::is_local(ThreadId id, const Call& call) {
  return rules_.with_owner(call, [&](auto& set) { return set.is_local(id, call); });
}

}  // namespace rouse::core
