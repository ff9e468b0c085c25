#pragma once

// Finds dependences between the iterations of an OpenMP `simd` loop, which the unoptimised build
// has marked. The iterations run in order here, but a processor may run several at once, each
// statement for all of them before the next. That keeps a dependence only if it leads forwards in
// the loop's text, so any other is a race.
//
// Nothing is kept from one run of a fiber to the next, so a run can still be remembered.

#include <memory>
#include <optional>

#include "core/platform/access_hooks.hpp"

namespace rouse::core {

struct Program;

/// What the marks have said of one loop.
struct SimdLoop {
  /// Each counts up for good. Iterations with different numbers have nothing to do with each other.
  std::uint64_t number = 0;
  std::uint64_t iteration = 0;
  /// Where the body begins, and the frame of the function that has it.
  Address site = 0;
  Range frame;
  bool is_frame_private = false;
  /// Iterations that are this far apart never run together. 0 means that any may.
  std::uint64_t safe_length = 0;
  std::array<Range, 32> private_variables{};
  std::size_t private_count = 0;
};

/// The marks run on the fiber, and so change nothing else.
struct SimdMarks {
  static constexpr std::size_t most_nested = 4;

  /// The first `depth` are those in whose bodies the fiber is, from the outermost on.
  std::array<SimdLoop, most_nested> loops{};
  std::size_t depth = 0;
};
inline SimdMarks simd_marks;

class SimdLanes {
 public:
  explicit SimdLanes(const Program& program);
  SimdLanes(const SimdLanes&) = delete;
  SimdLanes& operator=(const SimdLanes&) = delete;
  ~SimdLanes();

  static void begin_run();
  /// For an access in a loop's body. Returns the failure, if it is one.
  std::optional<Request> check(const access_hooks::ObservedAccess& observed);

 private:
  struct Nest;

  const Program& program_;
  std::unique_ptr<Nest> nest_;
};

}  // namespace rouse::core
