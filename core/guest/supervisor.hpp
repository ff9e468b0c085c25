#pragma once

#include <ucontext.h>

#include <array>
#include <atomic>
#include <csetjmp>
#include <csignal>
#include <ctime>
#include <optional>
#include <vector>

#include "core/base/budget.hpp"
#include "core/memory/owned_memory.hpp"
#include "core/platform/fiber.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {

/// Handles the real signals that arrive while checked code runs. It loads an owned page on a fault,
/// turns a crash or an endless loop into a Trap, and polls the Budget on a timer.
class Supervisor {
 public:
  Supervisor(OwnedMemory& memory, Budget& budget, const std::vector<std::string>& refusals,
             bool switches_thread_pointer);
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  ~Supervisor();

  /// Calls `enter`, which switches to the fiber in `slot`. After a trap the fiber is dropped where
  /// it stands; nothing is unwound. Throws Stopped if the budget ends first.
  template <class Enter>
  std::optional<Trap> supervise(layout::Slot slot, const Enter& enter) {
    running_slot = slot;
    ticks_.store(0, std::memory_order_relaxed);
    if (sigsetjmp(escape_, 0) != 0) return recover();
    supervising_.store(true, std::memory_order_release);
    if (switches_thread_pointer_) {
      set_thread_pointer(ThreadStorage::pointer_of(slot));
      enter();
      set_thread_pointer(engine_pointer_);
    } else {
      int& own_errno = *pointer_to<int>(layout::saved_errno(slot));
      errno = own_errno;
      enter();
      own_errno = errno;
    }
    supervising_.store(false, std::memory_order_release);
    return std::nullopt;
  }

 private:
  static constexpr std::array signals{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGABRT, SIGVTALRM};

  static void handle(int signal, siginfo_t* info, void* context);
  void on_tick(ucontext_t& context);
  void on_fault(int signal, Address address, ucontext_t& context);
  [[noreturn]] void escape(int signal);
  Trap recover();
  [[nodiscard]] Trap describe_fault() const;

  OwnedMemory& memory_;
  Budget& budget_;
  const std::vector<std::string>& refusals_;
  const bool switches_thread_pointer_;
  const Address engine_pointer_ = thread_pointer();

  std::vector<std::byte> signal_stack_;
  stack_t previous_stack_{};
  std::array<struct sigaction, signals.size()> previous_actions_{};
  sigset_t previous_mask_{};
  timer_t timer_{};

  sigjmp_buf escape_{};
  std::atomic<bool> supervising_ = false;
  std::atomic<int> ticks_ = 0;

  int signal_ = 0;
  Address address_ = 0;
  Address stack_pointer_ = 0;
  OwnedMemory::Touch touch_ = OwnedMemory::Touch::loaded;
  fiber::Frames frames_;
};

}  // namespace rouse::core
