#pragma once

// Finds dependences between the iterations of an OpenMP `simd` loop, which the unoptimised build
// has marked. The iterations run in order here, but a processor may run several at once, each
// statement for all of them before the next. That keeps a dependence only if it leads forwards in
// the loop's text, so any other is a race.
//
// Nothing is kept from one run of a fiber to the next, so a run can still be remembered. Accesses
// are compared by their first bytes.

#include <optional>
#include <unordered_map>

#include "core/platform/access_hooks.hpp"

namespace rouse::core {

/// What the marks have said. They run on the fiber, and so change nothing else.
struct SimdMarks {
  /// Each counts up for good. Iterations of different loops have nothing to do with each other.
  std::uint64_t loop = 0;
  std::uint64_t iteration = 0;
  bool is_in_body = false;
  /// That of the function with the loop.
  Range frame;
  bool is_frame_private = false;
  /// Iterations that are this far apart never run together. 0 means that any may.
  std::uint64_t safe_length = 0;
  std::array<Range, 32> private_variables{};
  std::size_t private_count = 0;
};
inline SimdMarks simd_marks;

class SimdLanes {
 public:
  static void begin_run();
  /// For an access in a loop's body. Returns the failure, if it is one.
  std::optional<Request> check(const access_hooks::ObservedAccess& observed);

 private:
  /// The latest instruction of the loop's function, and that of a function which it has called.
  using Position = std::pair<Address, Address>;

  struct Use {
    std::uint64_t iteration = 0;
    Position position;
  };
  struct Uses {
    Use write;
    Use read;
  };

  void move_to(const access_hooks::ObservedAccess& observed);
  [[nodiscard]] bool races_with(const Use& earlier) const;

  std::uint64_t loop_ = 0;
  Position position_;
  std::unordered_map<Address, Uses> uses_;
};

}  // namespace rouse::core
