#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rouse::core {

/// What `--faults` lets happen. docs/faults.md says what each kind does.
enum class Fault : std::uint8_t {
  alloc,
  spawn,
  signal,
  short_transfer,
  io,
  net,
  clock,
  kill,
  power
};

inline constexpr std::array<std::string_view, 9> fault_names{
    "alloc", "spawn", "signal", "short", "io", "net", "clock", "kill", "power"};

struct Faults {
  constexpr Faults() = default;
  constexpr Faults(std::initializer_list<Fault> faults) {
    for (const Fault fault : faults) add(fault);
  }

  constexpr void add(Fault fault) { bits |= 1U << static_cast<unsigned>(fault); }
  constexpr void add(Faults more) { bits |= more.bits; }
  [[nodiscard]] constexpr bool has(Fault fault) const {
    return (bits >> static_cast<unsigned>(fault) & 1U) != 0;
  }
  [[nodiscard]] constexpr bool is_empty() const { return bits == 0; }

  [[nodiscard]] std::vector<std::string> names() const { return names(Faults()); }
  /// The names of those that are not among the others.
  [[nodiscard]] std::vector<std::string> names(Faults others) const {
    std::vector<std::string> found;
    for (std::size_t i = 0; i < fault_names.size(); ++i) {
      if (has(static_cast<Fault>(i)) && !others.has(static_cast<Fault>(i)))
        found.emplace_back(fault_names[i]);
    }
    return found;
  }

  std::uint32_t bits = 0;
};

}  // namespace rouse::core
