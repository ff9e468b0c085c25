// What each instruction does.

#include <algorithm>
#include <utility>

#include "enumerator.hpp"

namespace differential {
namespace {

enum Number { variable_0 = 0, atomic_0 = 2, permits = 4, spurious_left, early_left };
enum Released { lock_0 = 0, semaphore = 4, performed };
enum Knowledge { now, after_a_fence, by_a_fence };
enum Semantics { mesa, hoare, signal_and_wait, signal_and_exit };

/// One step in the making. A choice copies it.
class Stepper {
 public:
  Stepper(const Case& given, const NaiveState& state, int id, Definition definition,
          std::vector<NaiveStep>& out)
      : given_(given),
        rules_(given.rules),
        step_{state, id},
        id_(id),
        definition_(definition),
        out_(out) {}

  void run() {
    NaiveThread& own = me();
    if (own.at == given_.program.threads[id_].size) return;
    if (own.place == Place::entering) return enter();
    if (own.place == Place::running) execute(instruction(id_));
  }

  void wake_spuriously() {
    if (me().place != Place::asleep || state().numbers[spurious_left] == 0) return;
    --state().numbers[spurious_left];
    step_.thread = -1;
    leave_condition(id_, 1);
    emit();
  }

  /// The thread's deadline, if it is blocked until then.
  int deadline() {
    const Instruction& at = instruction(id_);
    const bool is_blocked =
        me().place == Place::asleep || me().place == Place::napping ||
        (me().place == Place::entering && at.code == Code::timed_lock && !can_enter());
    const bool can_go =
        me().place == Place::napping &&
        (me().is_interrupted || (at.code == Code::timed_acquire && state().numbers[permits] > 0));
    return is_blocked && !can_go ? me().timer : -1;
  }

  void time_out(bool is_early) {
    if (is_early && state().numbers[early_left]-- == 0) return;
    const int elapsed = me().timer;
    step_.is_free = elapsed == 0;
    for (NaiveThread& thread : state().threads)
      thread.timer = thread.timer < 0 ? -1 : std::max(0, thread.timer - elapsed);
    if (me().place == Place::asleep) {
      leave_condition(id_, 0);
      return emit();
    }
    std::erase(state().entering[instruction(id_).object], id_);
    me().place = Place::running;
    me().is_resuming = true;
    emit();
  }

  void end_nap() {
    if (me().place != Place::napping || deadline() >= 0) return;
    me().place = Place::running;
    take_permit(true);
  }

 private:
  NaiveState& state() { return step_.next; }
  NaiveThread& me() { return state().threads[id_]; }
  const Instruction& instruction(int id) {
    return given_.program.threads[id].code[state().threads[id].at % most_instructions];
  }

  void emit() {
    for (auto& queue : state().entering) {
      if (!rules_.entry_fifo) std::sort(queue.begin(), queue.end());
    }
    for (auto& queue : state().sleeping) {
      if (!rules_.wake_fifo) std::sort(queue.begin(), queue.end());
    }
    out_.push_back(step_);
  }

  void advance(int skipped = 0) {
    NaiveThread& own = me();
    own.at += 1 + skipped;
    own.is_resuming = false;
    own.result = 0;
    own.timer = -1;
    if (given_.program.loops && own.at == given_.program.threads[id_].size) own.at = own.seen = 0;
    emit();
  }
  void see(int value, int skipped = 0) {
    me().seen = with_value(me().seen, value, given_.program.loops);
    advance(skipped);
  }

  bool can_enter() {
    const int lock = wanted_lock(id_);
    return state().owners[lock] < 0 &&
           (!rules_.entry_fifo || state().entering[lock].front() == id_);
  }
  int wanted_lock(int id) {
    return instruction(id).code <= Code::timed_lock ? instruction(id).object : 0;
  }
  void queue_up(int id) {
    state().threads[id].place = Place::entering;
    state().entering[wanted_lock(id)].push_back(id);
  }
  void give_lock(int id, int lock) {
    state().owners[lock] = id;
    std::erase(state().entering[lock], id);
    state().threads[id].place = Place::running;
    state().threads[id].knows[now] |= state().released[lock_0 + lock];
  }
  void enter() {
    if (!can_enter()) return;
    give_lock(id_, wanted_lock(id_));
    if (me().is_resuming) return emit();
    instruction(id_).code == Code::timed_lock ? see(1) : advance();
  }
  void release_lock(int lock) {
    state().released[lock_0 + lock] |= me().knows[now];
    state().owners[lock] = -1;
    std::vector<int>& heirs = state().heirs;
    if (lock != 0 || heirs.empty()) return;
    const int heir = rules_.semantics == hoare ? heirs.back() : heirs.front();
    std::erase(heirs, heir);
    give_lock(heir, 0);
  }

  void leave_condition(int id, int result) {
    for (auto& queue : state().sleeping) std::erase(queue, id);
    for (NaiveThread& thread : state().threads) std::erase(thread.summoned, id);
    state().threads[id].result = result;
    queue_up(id);
  }

  /// Returns whether the step goes on.
  bool start_timer(int duration) {
    if (me().timer >= 0) return true;
    me().timer = duration;
    if (definition_.starts_timers_early) emit();
    return !definition_.starts_timers_early;
  }

  void wait(const Instruction& at) {
    NaiveThread& own = me();
    if (own.is_resuming) {
      if (own.result == 3 || at.code == Code::timed_wait) return see(own.result);
      if (at.code == Code::wait_if) return advance();
      own.is_resuming = false;
      own.result = 0;
    }
    if (at.code != Code::timed_wait) {
      access(0, false);
      if (state().numbers[variable_0] != 0 || !step_.failure.empty()) return advance();
    }
    if (std::exchange(own.is_interrupted, false)) return see(3);
    if (at.code == Code::timed_wait && !start_timer(at.count)) return;
    own.place = Place::asleep;
    own.is_resuming = true;
    state().sleeping[at.object].push_back(id_);
    release_lock(0);
    emit();
  }

  void notify(const Instruction& at) {
    NaiveThread& own = me();
    if (!std::exchange(own.is_resuming, true)) own.summoned = state().sleeping[at.object];
    if (own.summoned.empty()) return advance();
    for (const int waiter : own.summoned) {
      Stepper choice = *this;
      if (at.code == Code::signal) {
        for (const int other : own.summoned)
          choice.step_.pickable |= rules_.wake_fifo ? 0 : 1U << other;
        choice.me().summoned.clear();
      }
      choice.wake(waiter, at);
      if (rules_.wake_fifo) break;
    }
  }

  void wake(int waiter, const Instruction& at) {
    step_.woken |= 1U << waiter;
    leave_condition(waiter, 1);
    const int semantics = state().owners[0] == id_ ? rules_.semantics : mesa;
    if (semantics == signal_and_exit) {
      std::erase(state().entering[0], waiter);
      state().threads[waiter].place = Place::promised;
      state().heirs.push_back(waiter);
    }
    if (semantics == mesa || semantics == signal_and_exit) return notify(at);
    state().released[lock_0] |= me().knows[now];
    give_lock(waiter, 0);
    if (semantics == hoare) {
      me().place = Place::urgent;
      state().heirs.push_back(id_);
    } else {
      queue_up(id_);
    }
    emit();
  }

  static bool touches_next(const Instruction& at, const NaiveThread& thread) {
    if (at.code == Code::wait_if) return !thread.is_resuming;
    if (at.code == Code::wait_while) return thread.result != 3;
    return at.code == Code::read || at.code == Code::add || at.code == Code::clear;
  }

  void access(int variable, bool writes) {
    const Accesses own = Accesses{1} << (id_ * most_instructions + me().at);
    for (int id = 0; id < given_.program.thread_count; ++id) {
      for (int i = 0; i < given_.program.threads[id].size; ++i) {
        const Instruction& other = given_.program.threads[id].code[i];
        const Accesses bit = Accesses{1} << (id * most_instructions + i);
        const bool other_writes = other.code == Code::add || other.code == Code::clear;
        const int other_variable = other.code >= Code::read ? other.object : 0;
        const NaiveThread& thread = state().threads[id];
        const bool is_next = id != id_ && thread.at == i && thread.place == Place::running &&
                             touches_next(other, thread);
        const bool is_unordered = definition_.uses_clocks
                                      ? (state().released[performed] & ~me().knows[now] & bit) != 0
                                      : is_next;
        if (is_unordered && other_variable == variable && (writes || other_writes))
          step_.failure = "data-race";
      }
    }
    // The generator gives looping programs no races, and what they knew would only add states.
    if (given_.program.loops || !definition_.uses_clocks) return;
    for (Accesses& known : state().released) known &= ~own;
    for (NaiveThread& thread : state().threads) {
      for (Accesses& known : thread.knows) known &= ~own;
    }
    state().released[performed] |= own;
    me().knows[now] |= own;
  }

  void atomic(const Instruction& at) {
    int& word = state().numbers[atomic_0 + at.object];
    Accesses& released = state().released[atomic_0 + at.object];
    const bool is_relaxed = at.is_relaxed;
    const Accesses offered = me().knows[is_relaxed ? by_a_fence : now];
    if (at.code == Code::store) {
      word = at.count;
      released = offered;
      return advance();
    }
    me().knows[is_relaxed ? after_a_fence : now] |= released;
    if (at.code == Code::spin) return word == 0 ? emit() : advance();
    if (at.code == Code::load) return see(word % 3);
    if (at.code != Code::fetch_add && word != at.count) return see(0);
    if (at.code == Code::weak_exchange && state().numbers[spurious_left] > 0) {
      Stepper failing = *this;
      --failing.state().numbers[spurious_left];
      failing.see(0);
    }
    released |= offered;
    const int old = std::exchange(word, at.code == Code::fetch_add ? word + 1 : 2);
    see(at.code == Code::fetch_add ? old % 3 : 1);
  }

  void take_permit(bool is_timed) {
    if (std::exchange(me().is_interrupted, false)) return see(3);
    if (state().numbers[permits] == 0) return;
    --state().numbers[permits];
    me().knows[now] |= state().released[semaphore];
    is_timed ? see(1) : advance();
  }

  void try_permit(const Instruction& at) {
    me().knows[now] |= state().released[semaphore];
    state().released[semaphore] |= me().knows[now];
    if (state().numbers[permits] == 0) return see(0, at.count);
    --state().numbers[permits];
    see(1);
  }

  void begin_timed(const Instruction& at) {
    if (me().is_resuming) return at.code == Code::sleep ? advance() : see(0, at.count);
    if (!start_timer(at.code == Code::sleep ? at.count : at.code == Code::timed_lock ? 1 : 2))
      return;
    me().place = Place::napping;
    if (at.code == Code::timed_lock) queue_up(id_);
    emit();
  }

  void interrupt(int id) {
    NaiveThread& victim = state().threads[id];
    victim.knows[now] |= me().knows[now];
    if (victim.place == Place::asleep) {
      leave_condition(id, 3);
    } else {
      victim.is_interrupted = true;
    }
    advance();
  }

  void execute(const Instruction& at) {
    int& variable = state().numbers[variable_0 + at.object % 2];
    switch (at.code) {
      case Code::lock:
        queue_up(id_);
        return rules_.entry_fifo ? emit() : enter();
      case Code::unlock:
        release_lock(at.object);
        return advance();
      case Code::try_lock:
        if (state().owners[at.object] >= 0 ||
            (rules_.entry_fifo && !state().entering[at.object].empty()))
          return see(0, at.count);
        give_lock(id_, at.object);
        return see(1);
      case Code::timed_lock:
      case Code::timed_acquire:
      case Code::sleep:
        return begin_timed(at);
      case Code::wait_if:
      case Code::wait_while:
      case Code::timed_wait:
        return wait(at);
      case Code::signal:
      case Code::broadcast:
        return notify(at);
      case Code::is_empty:
        return see(state().sleeping[at.object].empty() ? 1 : 0);
      case Code::read:
        access(at.object, false);
        return see(variable);
      case Code::add:
      case Code::clear:
        access(at.object, true);
        variable = at.code == Code::add ? (variable + 1) % 3 : 0;
        return advance();
      case Code::fence:
        me().knows[by_a_fence] = me().knows[now] |= me().knows[after_a_fence];
        return advance();
      case Code::acquire:
        return take_permit(false);
      case Code::try_acquire:
        return try_permit(at);
      case Code::release:
        ++state().numbers[permits];
        state().released[semaphore] |= me().knows[now];
        return advance();
      case Code::choose:
        Stepper(*this).see(0);
        return see(1);
      case Code::interrupt:
        return interrupt(at.object);
      case Code::skip_if_zero:
        return advance(me().seen % 4 == 0 ? at.count : 0);
      case Code::check:
        if (me().seen % 4 == 2) step_.failure = "assertion";
        return advance();
      case Code::hope:
      case Code::reach:
        me().is_hoping = at.code == Code::hope;
        step_.reaches = at.code == Code::reach;
        return advance();
      case Code::yield:
        return advance();
      default:
        return atomic(at);
    }
  }

  const Case& given_;
  const Rules& rules_;
  NaiveStep step_;
  int id_;
  Definition definition_;
  std::vector<NaiveStep>& out_;
};

}  // namespace

std::vector<NaiveStep> naive_steps(const Case& given, const NaiveState& state,
                                   Definition definition) {
  std::vector<NaiveStep> steps;
  const auto stepper = [&](int id) { return Stepper(given, state, id, definition, steps); };
  std::vector<int> deadlines;
  int nearest = 0;
  for (int id = 0; id < given.program.thread_count; ++id) {
    stepper(id).run();
    stepper(id).end_nap();
    const int deadline = deadlines.emplace_back(stepper(id).deadline());
    if (deadline == 0) stepper(id).time_out(false);
    if (deadline > 0 && (nearest == 0 || deadline < nearest)) nearest = deadline;
  }
  const bool is_early = !steps.empty();
  for (int id = 0; id < given.program.thread_count; ++id) {
    if (nearest > 0 && deadlines[id] == nearest) stepper(id).time_out(is_early);
    stepper(id).wake_spuriously();
  }
  return steps;
}

}  // namespace differential
