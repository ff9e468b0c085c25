#pragma once

// Writes what tells the engine that a local or an object has ended, which no instruction shows. It
// is only for instrumented code.

#include "core/platform/x86_64/code_cache.hpp"

namespace rouse::core::lifetime_checks {

void write_before_call(Address code, bool announces, translator::Guide& guide, CodeCache& cache);
void write_before_return(Address code, translator::Guide& guide, CodeCache& cache);

}  // namespace rouse::core::lifetime_checks
