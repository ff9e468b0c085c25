#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rouse::core {

enum class ReasonKind : std::uint8_t {
  /// The diagnosis of a result that has none.
  none,

  // The causes of bugs.
  lost_wakeup,
  absorbed_signal,
  futile_wakeup,
  stolen_wakeup,
  unchecked_spurious_wakeup,
  self_deadlock,
  lock_order_cycle,
  abandoned_lock,
  sleeps_holding_lock,
  partial_deadlock,
  overtaking,
  stale_read,
  reordered_store,
  static_destructor_race,
  vtable_race,
  bit_field_race,
  used_under_construction,
  closed_in_use,
  number_reused,
  swallowed_wakeup,
  lock_in_handler,
  self_join,
  destroyed_in_use,
  lock_held_at_fork,
  inherited_pipe_end,
  dead_lock_holder,
  rename_before_sync,

  // What else is said of a bug.
  fact,
  experiment,

  // Why a search is large, and what to do about it.
  width,
  growth,
  options,
  states,
  variable,
  step,
};

/// In the order of ReasonKind.
inline constexpr auto reason_kind_names =
    std::to_array<std::string_view>({"",
                                     "lost-wakeup",
                                     "absorbed-signal",
                                     "futile-wakeup",
                                     "stolen-wakeup",
                                     "unchecked-spurious-wakeup",
                                     "self-deadlock",
                                     "lock-order-cycle",
                                     "abandoned-lock",
                                     "sleeps-holding-lock",
                                     "partial-deadlock",
                                     "overtaking",
                                     "stale-read",
                                     "reordered-store",
                                     "static-destructor-race",
                                     "vtable-race",
                                     "bit-field-race",
                                     "used-under-construction",
                                     "closed-in-use",
                                     "number-reused",
                                     "swallowed-wakeup",
                                     "lock-in-handler",
                                     "self-join",
                                     "destroyed-in-use",
                                     "lock-held-at-fork",
                                     "inherited-pipe-end",
                                     "dead-lock-holder",
                                     "rename-before-sync",
                                     "fact",
                                     "experiment",
                                     "width",
                                     "growth",
                                     "options",
                                     "states",
                                     "variable",
                                     "step"});
static_assert(reason_kind_names.size() == static_cast<std::size_t>(ReasonKind::step) + 1);

inline std::string name_of(ReasonKind kind) {
  return std::string(reason_kind_names[static_cast<std::size_t>(kind)]);
}

constexpr bool is_cause(ReasonKind kind) {
  return kind != ReasonKind::none && kind < ReasonKind::fact;
}

/// One sentence of an explanation.
struct Reason {
  ReasonKind kind;
  std::string text;
  /// The index of the step that it is about.
  std::optional<std::size_t> step{};
};

}  // namespace rouse::core
