#pragma once

#include "core/guest/program.hpp"

namespace rouse::core {

/// Has fibers run this program's code through the translator, if it is instrumented. Without that
/// no race could be judged, so any other program runs as it is.
void translate_code_of(const Program& program);

}  // namespace rouse::core
