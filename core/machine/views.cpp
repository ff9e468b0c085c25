#include "core/machine/views.hpp"

#include "core/machine/inside.hpp"

namespace rouse::core {
namespace {

class KernelOnlooker final : public Onlooker, private Observer {
 public:
  KernelOnlooker(Kernel& kernel, ThreadId mover) : Observer(kernel), mover_(mover) {
    kernel.process().take_consulted();
    kernel.process().take_stacks_read();
  }

  Detail detail() override {
    // What it is blocked in was looked at too.
    if (const std::vector<Thread>& threads = kernel_.state().threads;
        mover_ < threads.size() && threads[mover_].phase == Phase::poised)
      on_request(mover_, kernel_.call_of(mover_));
    const ThreadMask others = mover_ < 64 ? ~(presence_bit(mover_) | born_) : everybody;
    if ((kernel_.process().take_stacks_read() & others) != 0) need(Detail::everything);
    if ((kernel_.process().take_consulted() & others) != 0) need(Detail::standing);
    return detail_;
  }

 private:
  void need(Detail detail) { detail_ = std::max(detail_, detail); }

  void on_request(ThreadId thread, const Call& call) override {
    if (call.op == Op::stop) need(Detail::everything);
    const bool asks_who_sleeps =
        call.op == Op::signal || call.op == Op::broadcast || call.op == Op::waiters;
    const bool is_covered = call.op == Op::spawn || call.op == Op::join || call.op == Op::finish ||
                            (kernel_.is_local(thread, call) && !asks_who_sleeps) ||
                            kernel_.rules<Threads>().is_alone(thread);
    if (!is_covered) need(Detail::standing);
  }
  void on_spawn(ThreadId /*parent*/, ThreadId child, const Call& /*call*/) override {
    if (child < 64) born_ |= presence_bit(child);
  }

  ThreadId mover_;
  ThreadMask born_ = 0;
  Detail detail_ = Detail::presence;
};

}  // namespace

Id view_of(const Machine& machine, ThreadId id, Id part, Detail detail) {
  if (detail == Detail::everything) return part;
  return Inside::of(machine).codec.view_of(id, part, detail == Detail::standing);
}

bool has_same_stack(const Machine& machine, ThreadId id, Id part, Id other) {
  const StateCodec& codec = Inside::of(machine).codec;
  return codec.stack_of(id, part) == codec.stack_of(id, other);
}

Id with_standing(const Machine& machine, ThreadId id, Id part, Id other) {
  StateCodec& codec = Inside::of(machine).codec;
  return codec.with_stack(id, other, codec.stack_of(id, part));
}

std::unique_ptr<Onlooker> attach_onlooker(Machine& machine, ThreadId mover) {
  return std::make_unique<KernelOnlooker>(Inside::kernel_of(machine), mover);
}

void wake(Machine& machine, ThreadId id) {
  Inside::kernel_of(machine).rules<Conditions>().stop_waiting(id, abi::Outcome::done);
}

}  // namespace rouse::core
