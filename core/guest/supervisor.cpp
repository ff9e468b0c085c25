#include "core/guest/supervisor.hpp"

#include <cstring>

#include "core/base/text.hpp"
#include "core/guest/inspection.hpp"
#include "core/platform/access_hooks.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

constexpr int tick_signal = SIGVTALRM;
constexpr long tick_nanoseconds = 10'000'000;
constexpr std::size_t signal_stack_size = std::size_t{256} << 10U;

Supervisor* active_supervisor = nullptr;

std::size_t stack_size() {
  const std::size_t asked = *pointer_to<std::size_t>(layout::stack_size_asked(running_slot));
  return asked != 0 ? asked : layout::usual_stack_size;
}

bool is_past_stack(Address address) {
  // The extra is for the thread's storage, and for rouse's own frames.
  const std::size_t room = stack_size() + (std::size_t{16} << 10U);
  return Range{layout::stack_guard(running_slot).begin,
               layout::top(running_slot) - std::min(room, layout::largest_stack)}
      .contains(address);
}

void mask_ticks(int how, sigset_t* previous = nullptr) {
  sigset_t ticks;
  sigemptyset(&ticks);
  sigaddset(&ticks, tick_signal);
  pthread_sigmask(how, &ticks, previous);
}

}  // namespace

Supervisor::Supervisor(OwnedMemory& memory, Budget& budget,
                       const std::vector<std::string>& refusals, bool switches_thread_pointer)
    : memory_(memory),
      budget_(budget),
      refusals_(refusals),
      switches_thread_pointer_(switches_thread_pointer),
      signal_stack_(signal_stack_size) {
  // The timer counts processor time, so that a busy or suspended machine does not make a step look
  // endless.
  sigevent event = c_library::signal_to_this_thread(tick_signal);
  if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer_) != 0) {
    throw_system_error("cannot create a timer");
  }
  active_supervisor = this;

  const stack_t stack{signal_stack_.data(), 0, signal_stack_.size()};
  sigaltstack(&stack, &previous_stack_);
  struct sigaction action {};
  action.sa_sigaction = handle;
  // SA_NODEFER lets the handler fault in turn, as it does when it walks a crashed stack whose pages
  // are not loaded yet.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_NODEFER;
  sigaddset(&action.sa_mask, tick_signal);
  for (std::size_t i = 0; i < signals.size(); ++i) {
    sigaction(signals[i], &action, &previous_actions_[i]);
  }
  mask_ticks(SIG_UNBLOCK, &previous_mask_);
  const itimerspec period{{0, tick_nanoseconds}, {0, tick_nanoseconds}};
  timer_settime(timer_, 0, &period, nullptr);
}

Supervisor::~Supervisor() {
  timer_delete(timer_);
  pthread_sigmask(SIG_SETMASK, &previous_mask_, nullptr);
  for (std::size_t i = 0; i < signals.size(); ++i) {
    sigaction(signals[i], &previous_actions_[i], nullptr);
  }
  sigaltstack(&previous_stack_, nullptr);
  active_supervisor = nullptr;
}

void Supervisor::handle(int signal, siginfo_t* info, void* context) {
  Supervisor& self = *active_supervisor;
  const Address interrupted_pointer = thread_pointer();
  const bool is_switched = interrupted_pointer != self.engine_pointer_;
  if (is_switched) set_thread_pointer(self.engine_pointer_);
  const int interrupted_errno = errno;
  if (signal == tick_signal) {
    self.on_tick(*static_cast<ucontext_t*>(context));
  } else {
    self.on_fault(signal, address_of(info->si_addr), *static_cast<ucontext_t*>(context));
  }
  errno = interrupted_errno;
  if (is_switched) set_thread_pointer(interrupted_pointer);
}

void Supervisor::on_tick(ucontext_t& context) {
  budget_.poll();
  if (!supervising_) return;
  const int ticks = ++ticks_;
  if (access_hooks::is_working(processor::stack_pointer(context))) return;
  if (processor::is_jumping_to_itself(context))
    return processor::divert(context, fiber::spin_for_ever);
  // A short run is left to finish: it may be inside the C library, holding one of its locks.
  constexpr int grace_ticks = 10;
  if ((budget_.exhausted() && ticks > grace_ticks) ||
      ticks * 1e-9 * tick_nanoseconds > budget_.seconds_for_a_step()) {
    processor::prepare_backtrace(context, 0);
    escape(tick_signal);
  }
}

void Supervisor::on_fault(int signal, Address address, ucontext_t& context) {
  const bool may_load = signal == SIGSEGV && !(supervising_ && is_past_stack(address));
  const auto touch = may_load ? memory_.touch(address) : OwnedMemory::Touch::not_owned;
  if (touch == OwnedMemory::Touch::loaded) return;
  if (!supervising_) {
    std::signal(signal, SIG_DFL);
    raise(signal);
  }
  if (signal_ != 0) siglongjmp(escape_, 1);  // the walk of a broken stack faulted in turn

  address_ = address;
  stack_pointer_ = processor::stack_pointer(context);
  touch_ = touch;
  processor::prepare_backtrace(context, signal == SIGSEGV ? address : 0);
  escape(signal);
}

void Supervisor::escape(int signal) {
  signal_ = signal;
  frames_.capture();
  siglongjmp(escape_, 1);
}

[[gnu::noinline]] Trap Supervisor::recover() {
  supervising_ = false;
  Trap trap = describe_fault();
  trap.backtrace = frames_.backtrace();
  trap.signal = signal_;
  mask_ticks(SIG_UNBLOCK);
  if (std::exchange(signal_, 0) == tick_signal) {
    budget_.enforce();
    budget_.note_step_limit();
  }
  return trap;
}

Trap Supervisor::describe_fault() const {
  const auto crash = [](const std::string& what) {
    return Trap{Verdict::crash, "{thread} " + what, {}};
  };
  if (signal_ == tick_signal) {
    const auto limit = static_cast<std::int64_t>(budget_.limits().step_seconds * 1e9);
    return {Verdict::error,
            "{thread} runs for " + duration_text(limit) +
                " without reaching a scheduling point. A loop that waits for another thread needs "
                "a lock, an atomic or a yield; a long computation needs a higher --step-limit",
            {}};
  }
  if (layout::in_heap(stack_pointer_) && inspected_tag(stack_pointer_) == 0)
    return {Verdict::use_after_free, "{thread} runs on a stack that has been freed", {}};
  if (signal_ == SIGABRT) return crash("aborts inside the C library");
  if (signal_ == SIGFPE) return crash("divides by zero or overflows a division (SIGFPE)");
  if (signal_ != SIGSEGV) {
    return crash("gets the fatal signal " + c_library::signal_name(signal_));
  }
  if (touch_ == OwnedMemory::Touch::dead_stack) {
    return {Verdict::use_after_free, "{thread} uses the stack of a thread that has finished", {}};
  }
  if (touch_ == OwnedMemory::Touch::out_of_mappings) {
    return {Verdict::error, "{thread} touches more pages than vm.max_map_count allows", {}};
  }
  if (address_ - layout::refusals.begin < refusals_.size()) {
    return {Verdict::error, refusals_[address_ - layout::refusals.begin], {}};
  }
  if (is_past_stack(address_)) {
    const std::size_t size = stack_size();
    if (size > layout::largest_stack)
      return {Verdict::error, "{thread} passes rouse's limit of 256 MiB of stack", {}};
    if (budget_.limits().has_larger_frames)
      return {Verdict::error, "{thread} needs more stack than it has", {}};
    return crash("overflows its stack of " + (size % layout::mebibyte == 0
                                                  ? std::to_string(size >> 20U) + " MiB"
                                                  : std::to_string(size >> 10U) + " KiB"));
  }
  return crash(address_ < layout::page_size ? "follows a null or wild pointer (SIGSEGV)"
                                            : "touches memory that it may not (SIGSEGV)");
}

}  // namespace rouse::core
