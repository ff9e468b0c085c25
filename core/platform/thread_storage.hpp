#pragma once

#include <vector>

#include "core/platform/images.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

/// The processor's thread pointer.
Address thread_pointer();
void set_thread_pointer(Address pointer);

/// The slot of the fiber that is running.
inline layout::Slot running_slot = 0;

/// Gives each fiber thread-local storage of its own at the top of its stack. So exceptions in
/// flight and every `thread_local` are per thread, have addresses of their own, and are part of a
/// snapshot.
class ThreadStorage {
 public:
  /// A program that checks executables declares a thread_local of this size.
  static constexpr std::size_t room_for_executable = 32768;

  ThreadStorage(const std::vector<Image>& images, bool is_pointer_read);

  /// Fills the slot's storage and returns the stack that is left below it.
  [[nodiscard]] Range initialise(layout::Slot slot) const;

  /// Whether some checked code reads the thread pointer, as an executable does to find its
  /// storage. Switching that can take a system call, so it is done only then.
  [[nodiscard]] bool needs_thread_pointer() const { return needs_thread_pointer_; }

  static Address pointer_of(layout::Slot slot);

  struct Index {
    std::size_t module;
    std::size_t offset;
  };
  /// What checked code's import of __tls_get_addr is bound to.
  static void* address(const Index* index);

 private:
  /// The bytes around the thread pointer, and how many of them lie below it.
  std::vector<std::byte> template_;
  std::size_t below_ = 0;
  bool needs_thread_pointer_ = false;
};

}  // namespace rouse::core
