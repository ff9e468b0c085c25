#pragma once

#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/decoded.hpp"
#include "core/platform/x86_64/gates.hpp"

/// The two ends of a translator::Trail: the code that notes it, and what passes the notes on.
namespace rouse::core::trail {

/// Writes what is to run just before the instruction.
void write(const Decoded& instruction, Maker maker, CodeCache& cache);

/// For a site that `write` has made.
void serve(const Site& site, const gates::Registers& registers, Address value,
           translator::Trail& trail);
void flush(translator::Trail& trail);

}  // namespace rouse::core::trail
