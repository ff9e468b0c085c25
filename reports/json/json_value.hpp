#pragma once

// What the JSON writers and the reader share.

#include <array>
#include <nlohmann/json.hpp>
#include <string>

#include "core/result/result.hpp"

namespace rouse::reports {

using Json = nlohmann::ordered_json;

/// In the order of core::EventOutcome.
inline constexpr std::array<std::string_view, 6> event_outcome_names{
    "done", "timed-out", "busy", "interrupted", "blocked", "failed"};

/// In the order of core::MoveKind.
inline constexpr std::array<std::string_view, 5> move_kind_names{
    "run", "spurious-wakeup", "timeout", "stalled-timeout", "tick"};

/// Text that is not UTF-8 gets replacement characters.
inline std::string dump(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

/// With the count of states in full, however large.
std::string dump_report(const Json& report, const core::Stats& stats);

/// Null if an interleaving gives the run.
Json weak_memory_json(const core::Trace& trace);
/// Null if the place is unknown.
Json location_json(const core::Location& location);
Json values_json(const core::Values& values);
Json event_json(const core::Event& event);
Json status_json(const core::ThreadStatus& status);
Json stacks_json(const std::vector<core::CallStack>& stacks);
Json assumptions_json(const core::Ledger& ledger);
Json passes_json(const core::Result& result);
Json settings_json(const core::Result& result);
Json report_json(const core::Result& result);

}  // namespace rouse::reports
