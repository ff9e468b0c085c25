#include "core/guest/supervisor.hpp"

#include <unistd.h>

#include <cstring>

#include "core/base/text.hpp"
#include "core/guest/access_log.hpp"

namespace rouse::core {
namespace {

constexpr int tick_signal = SIGVTALRM;
constexpr long tick_nanoseconds = 10'000'000;
constexpr std::size_t signal_stack_size = std::size_t{256} << 10U;

Supervisor* active = nullptr;

/// What is left of `while (!flag);` once the compiler has hoisted the read.
bool is_jump_to_itself(Address code) {
  constexpr std::array<unsigned char, 2> jump{0xeb, 0xfe};
  // A call to a refused import can be interrupted before it faults.
  return code >= layout::page_size && !layout::arena.contains(code) &&
         *pointer_to<unsigned char>(code) == jump[0] &&
         *pointer_to<unsigned char>(code + 1) == jump[1];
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
  // Processor time, so that a busy or suspended machine does not make a step look endless.
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = tick_signal;
  event._sigev_un._tid = gettid();
  if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer_) != 0) {
    throw_system_error("cannot create a timer");
  }
  active = this;

  const stack_t stack{signal_stack_.data(), 0, signal_stack_.size()};
  sigaltstack(&stack, &previous_stack_);
  struct sigaction action {};
  action.sa_sigaction = handle;
  // NODEFER: walking a crashed stack touches pages that are not loaded yet.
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
  active = nullptr;
}

void Supervisor::handle(int signal, siginfo_t* info, void* context) {
  Supervisor& self = *active;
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
  greg_t* registers = context.uc_mcontext.gregs;
  if (!supervising_ || AccessLog::is_working(registers[REG_RSP])) return;
  if (is_jump_to_itself(registers[REG_RIP])) {
    registers[REG_RSP] -= sizeof(greg_t);
    *pointer_to<greg_t>(registers[REG_RSP]) = registers[REG_RIP] + 1;
    registers[REG_RIP] = static_cast<greg_t>(address_of(&fiber::spin_for_ever));
    return;
  }
  // A short run is left to finish: it may be inside the C library, holding one of its locks.
  constexpr int grace_ticks = 10;
  const int ticks = ++ticks_;
  if ((budget_.exhausted() && ticks > grace_ticks) ||
      ticks * 1e-9 * tick_nanoseconds > budget_.limits().step_seconds) {
    escape(tick_signal);
  }
}

void Supervisor::on_fault(int signal, Address address, ucontext_t& context) {
  const auto touch = signal == SIGSEGV ? memory_.touch(address) : OwnedMemory::Touch::not_owned;
  if (touch == OwnedMemory::Touch::loaded) return;
  if (!supervising_) {
    std::signal(signal, SIG_DFL);
    raise(signal);
  }
  if (signal_ != 0) siglongjmp(escape_, 1);  // the walk of a broken stack faulted in turn

  address_ = address;
  touch_ = touch;
  greg_t* registers = context.uc_mcontext.gregs;
  if (signal == SIGSEGV && address == static_cast<Address>(registers[REG_RIP]) &&
      layout::in_stack(registers[REG_RSP])) {
    // A call to nowhere has no frame, so the walk starts inside the call instruction.
    registers[REG_RIP] = *pointer_to<greg_t>(registers[REG_RSP]) - 1;
    registers[REG_RSP] += sizeof(greg_t);
  }
  escape(signal);
}

void Supervisor::escape(int signal) {
  signal_ = signal;
  frames_.capture();
  siglongjmp(escape_, 1);
}

Trap Supervisor::recover() {
  supervising_ = false;
  Trap trap = describe_fault();
  trap.backtrace = frames_.backtrace();
  mask_ticks(SIG_UNBLOCK);
  if (std::exchange(signal_, 0) == tick_signal) budget_.enforce();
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
  if (signal_ == SIGABRT) return crash("aborts inside the C library");
  if (signal_ == SIGFPE) return crash("divides by zero or overflows a division (SIGFPE)");
  if (signal_ != SIGSEGV) {
    return crash(std::string("gets the fatal signal SIG") + sigabbrev_np(signal_));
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
  if (layout::stack_guard(running_slot).contains(address_)) {
    return crash("overflows its stack of " + std::to_string(layout::stack_size >> 20U) + " MiB");
  }
  return crash(address_ < layout::page_size ? "follows a null or wild pointer (SIGSEGV)"
                                            : "touches memory that it may not (SIGSEGV)");
}

}  // namespace rouse::core
