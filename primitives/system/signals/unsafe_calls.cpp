// Functions that are not async-signal-safe, as in signal-safety(7).

#include <utility>

#include "primitives/system/state.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

constexpr std::array<std::string_view, 3> unsafe_groups{
    "malloc or free", "a function on the same stream", "localtime or one of its relatives"};

}  // namespace

bool UnsafeCall::begin(Unsafe group, const void* shared) {
  if (!abilities.handles_signals || !checks(Check::repeated_entries)) return false;
  const auto index = static_cast<size_t>(group);
  Task& task = running_task();
  if (task.running_handlers > 0) {
    if (!abilities.reenters[index]) learn(reentry_imports[index]);
    if (task.interrupted_call == shared)
      fail(Verdict::misuse,
           "{thread} calls {text} in a signal's handler that has interrupted such a call; it is "
           "not async-signal-safe",
           nullptr, unsafe_groups[index]);
  }
  if (!abilities.reenters[index] || task.unsafe_call != nullptr) return false;
  // A signal that is pending already would have come before the call.
  meet_interruptions();
  task.unsafe_call = shared;
  meet_interruptions();
  return true;
}

void UnsafeCall::end() { running_task().unsafe_call = nullptr; }

}  // namespace rouse::posix::os
