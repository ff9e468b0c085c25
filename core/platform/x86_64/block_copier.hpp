#pragma once

#include "core/platform/x86_64/code_cache.hpp"

namespace rouse::core {

/// Where a fiber runs this code: in its copy, which is made now if there is none, or in a gate.
Address copy_of(Address code, CodeCache& cache, translator::Guide& guide);

/// Adds what copied code has counted to translator::bytes_run, and lets it count as much again
/// before it next steps aside for a long loop.
void restart_count_of_code();

}  // namespace rouse::core
