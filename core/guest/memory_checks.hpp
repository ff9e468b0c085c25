#pragma once

#include "core/guest/extents.hpp"
#include "core/memory/owned_memory.hpp"
#include "core/platform/access_hooks.hpp"

namespace rouse::core {

/// Checks that an access goes to memory that is in use, and stays within it.
class MemoryChecks {
 public:
  MemoryChecks(const Program& program, OwnedMemory& memory, Extents& extents)
      : program_(program), memory_(memory), extents_(extents) {}

  /// In a direct run, where page protection cannot tell which stacks are in use, `running` does.
  void begin_run(const Snapshot* running);

  /// Returns the request by which the fiber fails, if it does.
  std::optional<Request> check(const access_hooks::ObservedAccess& observed);

 private:
  using ObservedAccess = access_hooks::ObservedAccess;

  [[nodiscard]] std::optional<Request> check_heap(const ObservedAccess& observed) const;
  bool is_finished(layout::Slot owner, Address in_its_stack);
  std::optional<Request> check_stack(const ObservedAccess& observed);
  std::optional<Request> check_span(const ObservedAccess& observed);

  const Program& program_;
  OwnedMemory& memory_;
  Extents& extents_;
  const Snapshot* running_ = nullptr;
};

}  // namespace rouse::core
