#pragma once

#include <vector>

#include "core/guest/program.hpp"
#include "core/memory/layout.hpp"

namespace rouse::core {

Address thread_pointer();
void set_thread_pointer(Address pointer);

/// Gives each fiber thread-local storage of its own at the top of its stack. The thread pointer is
/// switched with the fiber, so `errno`, exceptions in flight and every `thread_local` are per
/// thread, have addresses of their own, and are part of a snapshot.
class ThreadStorage {
 public:
  explicit ThreadStorage(const std::vector<Image>& checked);

  /// Fills the slot's storage and returns the stack that is left below it.
  [[nodiscard]] Range initialise(layout::Slot slot) const;

  struct Index {
    std::size_t module;
    std::size_t offset;
  };
  /// What checked code's import of __tls_get_addr is bound to.
  static void* address(const Index* index);

 private:
  /// The bytes below the thread pointer, then the start of the control block.
  std::vector<std::byte> template_;
  std::size_t below_ = 0;
};

}  // namespace rouse::core
