#pragma once

#include <array>
#include <string_view>

namespace rouse {

/// Who has the lock after a signal.
enum class Semantics { mesa, hoare, signal_and_wait, signal_and_exit };
enum class Order { any, fifo };
enum class Fairness { strong, weak };

// How options spell them, in the order of the enumerations.
inline constexpr std::array<std::string_view, 4> semantics_names{"mesa", "hoare", "signal-and-wait",
                                                                 "signal-and-exit"};
inline constexpr std::array<std::string_view, 2> order_names{"any", "fifo"};
inline constexpr std::array<std::string_view, 2> fairness_names{"strong", "weak"};

/// A budget that never runs out.
inline constexpr int unlimited = -1;

}  // namespace rouse
