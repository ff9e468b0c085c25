// The marks that the unoptimised build has around the bodies of `simd` loops; see simd_lanes.hpp.

#include "core/guest/simd_lanes.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

using core::simd_marks;

void set_in_body(bool is_in_body) {
  simd_marks.is_in_body = core::access_filter::is_bypassed =
      is_in_body && core::processor::has_translator;
  core::access_filter::select_table();
}

/// The rest are pairs of an address and a size, up to a null address. A size of 0 stands for the
/// whole frame.
int begin_iteration(void* frame, long safe_length, ...) {  // NOLINT(cert-dcl50-cpp)
  ++simd_marks.iteration;
  simd_marks.frame = {core::address_of(__builtin_dwarf_cfa()), core::address_of(frame)};
  simd_marks.safe_length = safe_length;
  simd_marks.is_frame_private = false;
  simd_marks.private_count = 0;
  va_list variables;
  va_start(variables, safe_length);
  while (const auto begin = va_arg(variables, Address)) {
    const auto size = va_arg(variables, std::size_t);
    if (size == 0 || simd_marks.private_count == simd_marks.private_variables.size()) {
      simd_marks.is_frame_private = true;
    } else {
      simd_marks.private_variables[simd_marks.private_count++] = {begin, begin + size};
    }
  }
  va_end(variables);
  set_in_body(true);
  return 1;
}

}  // namespace

void bind_simd_marks(Bindings& bindings) {
  bindings.add(
      "rouse_simd_loop", +[] { return ++simd_marks.loop, 0; });
  bindings.add("rouse_simd_begin", begin_iteration);
  bindings.add(
      "rouse_simd_end", +[] { return set_in_body(false), 0; });
}

}  // namespace rouse::posix
