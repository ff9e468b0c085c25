#include "core/result/operation.hpp"

#include <array>

namespace rouse::core {
namespace {

/// In the order of Operation::Kind. Saved traces hold these names, so they never change.
constexpr auto operation_names = std::to_array<std::string_view>({"run",
                                                                  "lock",
                                                                  "try-lock",
                                                                  "queue",
                                                                  "unlock",
                                                                  "handover",
                                                                  "read-lock",
                                                                  "write-lock",
                                                                  "try-read-lock",
                                                                  "try-write-lock",
                                                                  "announce",
                                                                  "wait",
                                                                  "signal",
                                                                  "broadcast",
                                                                  "resume",
                                                                  "spurious-wakeup",
                                                                  "acquire",
                                                                  "try-acquire",
                                                                  "release",
                                                                  "arrive",
                                                                  "pass",
                                                                  "initialise",
                                                                  "load",
                                                                  "store",
                                                                  "exchange",
                                                                  "compare-exchange",
                                                                  "spurious-failure",
                                                                  "update",
                                                                  "count",
                                                                  "fence",
                                                                  "read",
                                                                  "write",
                                                                  "free",
                                                                  "sleep",
                                                                  "nap",
                                                                  "wake",
                                                                  "timeout",
                                                                  "tick",
                                                                  "delay",
                                                                  "now",
                                                                  "refused",
                                                                  "spawn",
                                                                  "join",
                                                                  "detach",
                                                                  "stop",
                                                                  "interrupt",
                                                                  "await-asleep",
                                                                  "yield",
                                                                  "idle",
                                                                  "finish",
                                                                  "clean-up",
                                                                  "exit",
                                                                  "expiry",
                                                                  "handler",
                                                                  "end-of-handler",
                                                                  "cancelled",
                                                                  "process-exit",
                                                                  "death",
                                                                  "fault",
                                                                  "choose",
                                                                  "draw",
                                                                  "progress",
                                                                  "note",
                                                                  "call",
                                                                  "return",
                                                                  "fail",
                                                                  "untold"});
static_assert(operation_names.size() == Operation::system_call);

constexpr std::string_view call_suffix = "()";

}  // namespace

Operation Operation::named(std::string_view name) {
  if (name.ends_with(call_suffix))
    return call_of(std::string(name.substr(0, name.size() - call_suffix.size())));
  const auto* found = std::find(operation_names.begin(), operation_names.end(), name);
  if (found == operation_names.end()) return {other, std::string(name)};
  return static_cast<Kind>(found - operation_names.begin());
}

std::string Operation::name() const {
  if (kind_ == system_call) return name_ + std::string(call_suffix);
  return kind_ == other ? name_ : std::string(operation_names[kind_]);
}

}  // namespace rouse::core
