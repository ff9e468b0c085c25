#include "core/machine/instruments/step_facts.hpp"

#include <algorithm>

#include "core/kernel/rehearsal.hpp"
#include "core/machine/internals.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

class FactFinder : public Observer {
 public:
  FactFinder(Kernel& kernel, Move move) : Observer(kernel) {
    facts_.able_before = facts_.able_throughout = able_now();
    if (move.kind != MoveKind::spurious_wakeup && move.kind != MoveKind::tick) {
      facts_.ran.set(move.thread);
    }
    const std::vector<Thread>& threads = kernel.state().threads;
    for (ThreadId id = 0; id < threads.size(); ++id) {
      facts_.without_progress.set(id, threads[id].eventually_depth > 0);
      facts_.deadline_kept.set(id, threads[id].alarm > 0);
      if (threads[id].loops_forever != 0 && threads[id].fate != Fate::stopped)
        facts_.in_forever_loop = true;
      is_endless_ = is_endless_ || threads[id].endless() != Endless::no;
      stuck_.set(id, threads[id].is_live());
    }
    if (is_endless_ || kernel.has_server()) allow_for_idleness(move);
    if (move.kind != MoveKind::run) return;
    if (is_endless_) memory_before_ = kernel.state().memory;
    const Thread& mover = threads[move.thread];
    request_before_ = mover.request;
    if (mover.phase == Phase::contending && kernel.call_of(move.thread).op == Op::wait)
      woken_from_ = kernel.call_of(move.thread).target;
  }

  StepFacts finish(Move move) {
    if (is_endless_ && move.kind == MoveKind::run && stuck_[move.thread] && kernel_.is_running() &&
        kernel_.state().threads[move.thread].endless() != Endless::for_good &&
        has_got_on(move.thread))
      stuck_.reset(move.thread);
    if (is_endless_ && kernel_.settings().reports_starvation) {
      facts_.without_progress |= stuck_;
    } else if (is_endless_) {
      facts_.in_forever_loop = has_gone_round_;
    }
    facts_.able_throughout &= able_now();
    return facts_;
  }

  void on_request(ThreadId thread, const Call& call) override {
    const bool is_outermost = kernel_.state().threads[thread].eventually_depth == 1;
    if (call.op == Op::leave_eventually && is_outermost) facts_.without_progress.reset(thread);
    if (call.op == Op::arm || call.op == Op::disarm) facts_.deadline_kept.reset(thread);
    if (call.op == Op::forever) on_round(thread);
    has_effect_ |= call.op == Op::release &&
                   (call.has(abi::flag::continued) || kernel_.text_of(call) == "release");
    // A hidden reading decides nothing, so the cycle goes on however much time passes.
    const bool is_hidden = call.has(abi::flag::system_clock) && kernel_.model().hides_clock;
    if (call.op == Op::now ? !is_hidden : call.op == Op::arm && call.has(abi::flag::absolute))
      facts_.reads_clock = true;
  }
  void on_answer(ThreadId thread, const Call& call, Word answer) override {
    answered_ = &call;
    const bool is_attempt =
        call.op == Op::try_lock || (call.op == Op::access && call.has(abi::flag::attempt));
    if ((call.op == Op::may_fail && answer != 0) ||
        (is_attempt && backs_off(thread, call, answer))) {
      facts_.is_transient = true;
    }
  }
  void on_resumed(ThreadId thread, Id accesses) override {
    has_effect_ |= std::ranges::any_of(kernel_.process().accesses(accesses), [&](const Access& a) {
      return a.kind == AccessKind::write && !kernel_.stack_of(thread).contains(a.begin);
    });
    facts_.has_work =
        facts_.has_work || (is_endless_ && kernel_.pollers().has_worked(thread, accesses));
    for (const Access& access : kernel_.process().accesses(accesses))
      has_counted_ = has_counted_ || stores_hidden_value(thread, access);
    if (const Call* last = std::exchange(answered_, nullptr);
        last != nullptr && retries_library_lock(thread, *last))
      facts_.is_transient = true;
    facts_.able_throughout &= able_now();
  }
  void on_start(ThreadId thread) override {
    facts_.ran.set(thread);
    facts_.without_progress.reset(thread);
    facts_.deadline_kept.reset(thread);
    stuck_.reset(thread);
  }
  void on_pick(std::span<const ThreadId> waiters) override {
    for (const ThreadId waiter : waiters) facts_.pickable.set(waiter);
  }
  void on_draw(ThreadId thread, const Call& call, std::uint32_t choice,
               std::size_t count) override {
    // The hash uses the source line, since addresses differ from one process to the next.
    const int line =
        kernel_.symbols().user_location({{static_cast<Address>(call.object) - 1}}).line;
    const std::size_t first = mix(line * std::size_t{256} + thread);
    for (std::size_t i = 0; i < count; ++i) facts_.drawable.set((first + i) % StepFacts::draw_bits);
    facts_.drawn.set((first + choice) % StepFacts::draw_bits);
  }

  /// Stores become visible eventually, so no fair run reads an older one for ever.
  void on_older_store(ThreadId /*thread*/, const Call& /*call*/) override {
    facts_.is_transient = true;
  }
  void on_wake(ThreadId woken) override { facts_.woken.set(woken); }
  void on_time_passed(Word /*nanoseconds*/) override {
    facts_.time_passes = true;
    facts_.deadline_kept.reset();
  }

  void on_round(ThreadId thread) override {
    has_gone_round_ = true;
    stuck_.reset(thread);
  }

 private:
  void allow_for_idleness(Move move) {
    const Idleness idleness = idleness_of(kernel_);
    stuck_ &= ~idleness.at_ease;
    // A cycle may be only a spin that the next fair step ends, unless some thread is endless or has
    // a timeout.
    if (is_endless_ || move.kind == MoveKind::timeout) note_idle(kernel_, idleness.serving);
    if (idleness.expects_outside) is_endless_ = has_gone_round_ = facts_.in_forever_loop = true;
  }

  /// In a loop that has a way out, a thread gets on if it changes a shared value for good.
  bool has_got_on(ThreadId id) {
    const Thread& thread = kernel_.state().threads[id];
    const bool has_written =
        has_effect_ && (thread.phase != Phase::waiting || thread.queue != woken_from_);
    if (!kernel_.settings().edition.has(Check::waits_by_behaviour)) return has_written;
    if (has_counted_ || !thread.is_live()) return true;
    return has_changed_shared(kernel_.state().memory, id) && !undoes_its_change(id);
  }

  /// Such a store may change the real value, though it leaves the state as it was.
  bool stores_hidden_value(ThreadId id, const Access& access) {
    Process& process = kernel_.process();
    if (!is_endless_ || !access.writes() || !process.hidden_origins().is_in_use() ||
        kernel_.stack_of(id).contains(access.begin) ||
        !is_programs_data(process.program(), access.begin))
      return false;
    const auto bits = process.read<std::uint32_t>(kernel_.state().memory, access.begin);
    return bits && process.hidden_origins().origin_in(*bits);
  }

  [[nodiscard]] bool has_changed_shared(Snapshot memory, ThreadId id) const {
    memory.set(region_of_thread(id), memory_before_[region_of_thread(id)]);
    return !(memory == memory_before_);
  }

  /// Whether the thread, if it ran on alone, would come back to where this step began with all
  /// shared memory as it was. It then only takes a lock of its own making, or marks each try.
  bool undoes_its_change(ThreadId id) {
    constexpr int most_requests = 128;
    const auto calls_in = [&](const Snapshot& memory) {
      std::vector<Address> calls;
      for (const Frame& frame : kernel_.process().backtrace(memory, layout::slot_of_thread(id)))
        calls.push_back(frame.code);
      return calls;
    };
    Rehearsal lap(kernel_, id);
    for (int i = 0; i == 0 || (i < most_requests && lap.advance()); ++i) {
      if (lap.request() == request_before_ && calls_in(lap.memory()) == calls_in(memory_before_))
        return !has_changed_shared(lap.memory(), id);
    }
    return false;
  }

  /// Whether the thread now does as std::lock does after a failed try: it lets go of other locks,
  /// and then blocks on the very one that it tried.
  bool backs_off(ThreadId thread, const Call& attempt, Word answer) {
    constexpr int most_requests = 64;
    Snapshot memory = kernel_.state().memory;
    bool has_let_go = false;
    for (int i = 0; i < most_requests; ++i) {
      const Call& next = kernel_.objects().call(
          kernel_.process().resume(memory, layout::slot_of_thread(thread), answer));
      const bool lets_go = next.op == Op::unlock || next.op == Op::release;
      if (next.target == attempt.target && next.op != Op::holds) {
        return has_let_go && (next.op == Op::lock || next.op == Op::await);
      }
      const bool is_aside = next.op == Op::yield || next.op == Op::lies_in ||
                            next.op == Op::holds || next.op == Op::self || next.is_systems();
      if (!lets_go && !is_aside) return false;
      has_let_go = has_let_go || lets_go;
      answer = next.op == Op::self                                     ? thread
               : next.op == Op::holds && next.target != attempt.target ? 1
                                                                       : 0;
    }
    return false;
  }

  /// Whether the thread has just failed to get one of the spin locks that the C++ library keeps in
  /// a stop state and an atomic shared_ptr. They are to be as fair as a mutex.
  bool retries_library_lock(ThreadId thread, const Call& last) {
    const Call& next = kernel_.call_of(thread);
    if (last.op != Op::access) return false;
    const bool is_same_word = next.op == Op::access && next.target == last.target;
    const bool has_lost = next.op == Op::yield || (is_same_word && last.has(abi::flag::may_commit));
    if (!has_lost && !(is_same_word && last.is_load() && next.is_load())) return false;
    const std::vector<std::string> headers =
        kernel_.symbols().headers_behind(kernel_.backtrace_of(thread));
    return std::any_of(headers.begin(), headers.end(), [&](const std::string& header) {
      return cxx_library::is_spin_lock(header) || (has_lost && cxx_library::is_stop_state(header));
    });
  }

  ThreadSet able_now() {
    ThreadSet able;
    const std::vector<Thread>& threads = kernel_.state().threads;
    for (ThreadId id = 0; id < threads.size(); ++id) {
      able.set(id, kernel_.can_run(id) ||
                       (threads[id].alarm == 0 && kernel_.rules<Clock>().awaits_alarm(id)));
    }
    return able;
  }

  StepFacts facts_;
  Snapshot memory_before_;
  Id request_before_ = no_id;
  bool has_counted_ = false;
  const Call* answered_ = nullptr;
  ThreadSet stuck_;
  ObjectId woken_from_ = no_object;
  bool is_endless_ = false;
  bool has_gone_round_ = false;
  bool has_effect_ = false;
};

}  // namespace

StepFacts take_with_facts(Machine& machine, Move move, Chooser& chooser) {
  FactFinder finder(Internals::kernel_of(machine), move);
  machine.take(move, chooser);
  return finder.finish(move);
}

void note_end_of_work(Machine& machine) {
  Internals::kernel_of(machine).pollers().note_end_of_work();
}

}  // namespace rouse::core
