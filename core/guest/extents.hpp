#pragma once

#include "core/base/access.hpp"
#include "core/image/frame_variables.hpp"
#include "core/image/program.hpp"
#include "core/image/variables.hpp"
#include "core/platform/derived_access.hpp"

namespace rouse::core {

/// Checks that an access through a pointer stays within the local or global variable that the
/// pointer points into. The extents come from debug information and symbol tables.
class Extents {
 public:
  explicit Extents(const Program& program);
  Extents(const Extents&) = delete;
  Extents& operator=(const Extents&) = delete;
  ~Extents() = default;

  /// Returns the request by which the fiber fails, or else fills in the clearance.
  std::optional<Request> check(const DerivedAccess& access, Clearance& clearance);

  /// Whether the address lies in a frame of the running thread, which stands there.
  static bool is_in_frame(Address address, const frames::Position& position);

  /// The bytes of a line in the stack of a suspended thread whose variables are out of scope.
  ByteMask ended_in(Address line);
  /// Makes the next call of `ended_in` read the stack afresh.
  void forget_frame() { recent_ = {}; }

 private:
  /// A frame that is as it was for as long as its guard is.
  struct RecentFrame {
    Range bytes;
    Address guard = 0;
    Address guarded = 0;
    std::vector<Range> ended{};
  };

  void look_at_frame_around(Address address);
  /// A variable, or else the gap between two.
  struct Holder {
    Range bytes{};
    bool is_variable = false;
    /// For a local.
    const FrameVariable* local = nullptr;
    Address guard = 0;
  };

  [[nodiscard]] bool may_be_variable(Address address) const;
  [[nodiscard]] Holder holder_of(Address address, const frames::Position& position) const;
  [[nodiscard]] Holder local_at(Address address, const frames::Position& position) const;
  [[nodiscard]] std::optional<Variable> variable_in(const Holder& holder) const;
  [[nodiscard]] bool may_be_meant_for_another(const DerivedAccess& access, Address base,
                                              const Holder& own) const;
  [[nodiscard]] Request overrun(const DerivedAccess& access, const Holder& own) const;

  const Program& program_;
  RecentFrame recent_;
};

}  // namespace rouse::core
