#pragma once

// The bugs that a search is to go on past, so that it can find the next.

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace rouse::core {

/// Memory on which threads race. A search knows the addresses of two racing accesses and not their
/// code, so a race is passed over by its place.
struct RacePlace {
  enum class Area : std::uint8_t { globals, heap, stacks };
  /// `elements` is that byte of each element of an array. The `alike` ones also take in every other
  /// heap block of the same size.
  enum class Reach : std::uint8_t { byte, elements, alike_bytes, object, alike_objects, area };

  /// Another call's locals may come to lie where these did. So a place on a stack counts only while
  /// the word below its frame points into this function, whose address is as a trace saves it.
  struct Owner {
    std::uint64_t word = 0;
    std::uint64_t function = 0;
    std::uint64_t size = 0;

    bool operator==(const Owner&) const = default;
  };

  Area area = Area::globals;
  /// A variable, a heap block or a stretch of a stack. Its address is in the form that a trace
  /// saves.
  std::uint64_t object = 0;
  std::uint64_t size = 0;
  std::uint64_t offset = 0;
  /// Whether the race is with the end of the memory's life.
  bool ends_a_life = false;
  Reach reach = Reach::byte;
  /// Whether each access to the byte is a step, so that a search shows what the race breaks.
  bool has_steps = false;
  /// For `elements`, the size of one.
  std::uint64_t stride = 0;
  Owner owner{};

  bool operator==(const RacePlace&) const = default;
};

inline constexpr std::array<std::string_view, 3> race_area_names{"globals", "heap", "stacks"};
inline constexpr std::array<std::string_view, 6> race_reach_names{
    "byte", "elements", "alike-bytes", "object", "alike-objects", "area"};

/// The array that holds a byte.
struct ArrayExtent {
  /// Of the byte within it.
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  std::uint64_t element_size = 0;
};

/// How a search recognises one bug again. A cycle has neither part.
struct BugMark {
  /// For a failure or a deadlock: its kind, and the functions and the text of its lines.
  std::string key{};
  std::optional<RacePlace> place{};
  /// The symbol of the variable that is raced on, if it has one.
  std::string global{};
};

struct KnownBugs {
  std::set<std::string> failures{};
  std::set<std::string> deadlocks{};
  std::vector<RacePlace> races{};
  /// Cycles are not told apart.
  bool has_cycle = false;

  [[nodiscard]] bool empty() const { return *this == KnownBugs{}; }
  bool operator==(const KnownBugs&) const = default;
};

}  // namespace rouse::core
