#pragma once

#include <map>

#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

class Kernel;

/// Runs a fiber on a copy of the state, as if no other thread ran: its sleeps and timed waits end
/// at once, and it wakes from each wait on a condition. The run must not be a direct one.
class Rehearsal {
 public:
  /// Goes on from where the thread stands.
  Rehearsal(Kernel& kernel, ThreadId id);
  /// Begins a call of the function, beside the thread.
  Rehearsal(Kernel& kernel, ThreadId id, const Entry& entry);

  /// Runs up to the next request. Returns false if the present one would block, or needs more than
  /// this one fiber.
  bool advance();
  void advance_with(Word answer);

  [[nodiscard]] Id request() const { return request_; }
  [[nodiscard]] const Snapshot& memory() const { return memory_; }

 private:
  Answer answer_to(const Call& call);
  Answer take(const Call& call);
  int& levels_of(ObjectId lock);

  Kernel& kernel_;
  const ThreadId id_;
  const layout::Slot slot_;
  Snapshot memory_;
  Id request_;
  std::map<ObjectId, int> levels_;
};

}  // namespace rouse::core
