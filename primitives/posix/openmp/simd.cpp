// The marks that the unoptimised build has around the bodies of `simd` loops; see simd_lanes.hpp.

#include <utility>

#include "core/guest/simd_lanes.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

using core::simd_marks;

int set_simd_depth(std::size_t depth) {
  simd_marks.depth = core::processor::has_translator ? depth : 0;
  core::access_filter::is_bypassed = simd_marks.depth > 0;
  core::access_filter::select_table();
  return 0;
}

/// A nest that is too deep loses the check of its outer loops.
core::SimdLoop& next_simd_loop() {
  simd_marks.depth %= simd_marks.loops.size();
  return simd_marks.loops[simd_marks.depth];
}

/// The rest are pairs of an address and a size, up to a null address. A size of 0 stands for the
/// whole frame.
int begin_iteration(void* frame, long safe_length, ...) {  // NOLINT(cert-dcl50-cpp)
  core::SimdLoop& loop = next_simd_loop();
  const Address site = core::address_of(__builtin_return_address(0)) - 1;
  if (std::exchange(loop.site, site) != site) ++loop.number;
  ++loop.iteration;
  loop.frame = {core::address_of(__builtin_dwarf_cfa()), core::address_of(frame)};
  loop.safe_length = safe_length;
  loop.is_frame_private = false;
  loop.private_count = 0;
  va_list variables;
  va_start(variables, safe_length);
  while (const auto begin = va_arg(variables, Address)) {
    const auto size = va_arg(variables, std::size_t);
    if (size == 0 || loop.private_count == loop.private_variables.size()) {
      loop.is_frame_private = true;
    } else {
      loop.private_variables[loop.private_count++] = {begin, begin + size};
    }
  }
  va_end(variables);
  set_simd_depth(simd_marks.depth + 1);
  return 1;
}

}  // namespace

void bind_simd_marks(Bindings& bindings) {
  bindings.add(
      "rouse_simd_loop", +[] { return ++next_simd_loop().number, 0; });
  bindings.add("rouse_simd_begin", begin_iteration);
  bindings.add(
      "rouse_simd_order", +[] { return set_simd_depth(0); });
  bindings.add(
      "rouse_simd_end",
      +[] { return set_simd_depth(std::max<std::size_t>(simd_marks.depth, 1) - 1); });
}

}  // namespace rouse::posix
