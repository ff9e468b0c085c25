#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rouse::core {

struct Location {
  std::string file;
  int line = 0;
  std::string source;

  bool operator==(const Location&) const = default;
};

/// One call, inlined or not.
struct StackFrame {
  /// With its namespaces, classes and parameters, where they are known.
  std::string function;
  Location location{};
  /// The path of the executable or library that has its code. It is empty for the sources that
  /// rouse has compiled.
  std::string module{};
  /// Whether it is the user's own code, as against a library's or its headers'.
  bool is_users = false;
  /// The line that declares its function, if that is known.
  int first_line = 0;
};

/// Where a thread stood at a moment that matters to a bug.
struct CallStack {
  enum class Role : std::uint8_t {
    /// The failing operation, which in a race is the later access.
    failure,
    /// The earlier access of a race, or the end of the memory's life.
    earlier_access,
    stuck,
    /// Where the memory was allocated, and where `thread` was started.
    allocation,
    spawn,
  };

  Role role;
  std::string thread;
  /// Innermost first.
  std::vector<StackFrame> frames{};
  /// What the thread does there, for display, as in "writes count".
  std::string action{};

  /// Whether it is that of the failing operation, or of the one that it clashes with.
  [[nodiscard]] bool is_of_an_access() const {
    return role == Role::failure || role == Role::earlier_access;
  }
  /// Whether that operation is the C library's destruction of a lock, a condition or the like.
  [[nodiscard]] bool destroys() const {
    return is_of_an_access() && frames.size() > 1 && !frames[0].is_users &&
           frames[0].function.ends_with("_destroy");
  }
};

/// The innermost of the user's frames; and if that is a mere wrapper of a lock, a free or a check,
/// which all bugs of its kind would share, its callers up to the first that is none.
std::vector<StackFrame> frames_that_matter(const std::vector<StackFrame>& frames);

inline constexpr std::array<std::string_view, 5> stack_role_names{"failure", "earlier-access",
                                                                  "stuck", "allocation", "spawn"};

}  // namespace rouse::core
