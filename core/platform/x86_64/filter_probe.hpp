#pragma once

// Writes the look-up in the access filter that copied code makes before it touches memory.

#include <vector>

#include "core/platform/access_filter.hpp"
#include "core/platform/x86_64/assembler.hpp"

namespace rouse::core::filter_probe {

/// The fields of a probe's jumps for a miss, which the caller must aim.
using Misses = std::vector<Address>;

/// Probes for the address in rcx, and changes rax, rdx and the flags. With `only_if_read`, it is a
/// miss unless all the bytes have been read before.
Misses write(Assembler& out, access_filter::Use use, std::uint32_t size, bool only_if_read);

/// The same for an access that the compiler announces, whose address is in rdi. It may change what
/// a call may.
Misses write_announced(Assembler& out, access_filter::Use use, std::uint32_t size);

}  // namespace rouse::core::filter_probe
