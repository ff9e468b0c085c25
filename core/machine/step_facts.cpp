#include "core/machine/step_facts.hpp"

namespace rouse::core {
namespace {

class FactFinder : public Observer {
 public:
  FactFinder(Kernel& kernel, Move move) : kernel_(kernel) {
    facts_.able_before = facts_.able_throughout = able_now();
    if (move.kind != MoveKind::spurious_wakeup && move.kind != MoveKind::tick) {
      facts_.ran.set(move.thread);
    }
    const std::vector<Thread>& threads = kernel.state().threads;
    for (ThreadId id = 0; id < threads.size(); ++id) {
      facts_.hoping[id] = threads[id].eventually_depth > 0;
      facts_.deadline_kept[id] = threads[id].alarm > 0;
      if (threads[id].loops_forever != 0 && threads[id].daemon == 0) facts_.in_forever_loop = true;
    }
    kernel_.set_observer(this);
  }
  ~FactFinder() override { kernel_.set_observer(nullptr); }

  StepFacts finish() {
    facts_.able_throughout &= able_now();
    return facts_;
  }

  void on_request(ThreadId thread, const Call& call) override {
    const bool is_outermost = kernel_.state().threads[thread].eventually_depth == 1;
    if (call.op == Op::leave_eventually && is_outermost) facts_.hoping.reset(thread);
    if (call.op == Op::arm || call.op == Op::disarm) facts_.deadline_kept.reset(thread);
    if (call.op == Op::now || (call.op == Op::arm && call.has(abi::flag::absolute))) {
      facts_.reads_clock = true;
    }
  }
  void on_answer(ThreadId /*thread*/, const Call& call, Word answer) override {
    if (call.op == Op::may_fail && answer != 0) facts_.is_transient = true;
  }
  void on_resumed(ThreadId /*thread*/) override { facts_.able_throughout &= able_now(); }
  void on_start(ThreadId thread) override {
    facts_.ran.set(thread);
    facts_.hoping.reset(thread);
    facts_.deadline_kept.reset(thread);
  }
  void on_pick(std::span<const ThreadId> waiters) override {
    for (const ThreadId waiter : waiters) facts_.pickable.set(waiter);
  }
  void on_wake(ThreadId woken) override { facts_.woken.set(woken); }
  void on_time_passed(Word /*nanoseconds*/) override {
    facts_.time_passes = true;
    facts_.deadline_kept.reset();
  }

 private:
  ThreadSet able_now() {
    ThreadSet able;
    const std::vector<Thread>& threads = kernel_.state().threads;
    for (ThreadId id = 0; id < threads.size(); ++id) {
      able[id] = kernel_.can_run(id) || (threads[id].alarm == 0 && kernel_.awaits_alarm(id));
    }
    return able;
  }

  Kernel& kernel_;
  StepFacts facts_;
};

}  // namespace

StepFacts take_with_facts(Kernel& kernel, Move move, Chooser& chooser) {
  FactFinder finder(kernel, move);
  kernel.take(move, chooser);
  return finder.finish();
}

}  // namespace rouse::core
