#include "core/platform/x86_64/filter_probe.hpp"

#include <cstddef>

#include "core/platform/x86_64/gates.hpp"

namespace rouse::core::filter_probe {
namespace {

using access_filter::Entry;
using access_filter::Use;

unsigned offset_of(Use use) { return offsetof(Entry, used) + use * sizeof(ByteMask); }

}  // namespace

Misses write(Assembler& out, Use use, std::uint32_t size, bool only_if_read) {
  Misses misses;
  // rdx = &entry_in(*active, rcx)
  out.bytes({0x48, 0x89, 0xca, 0x48, 0xc1, 0xea, access_filter::window_shift, 0x69, 0xd2});
  out.value(access_filter::window_factor);
  out.bytes({0x01, 0xca, 0x81, 0xe2});
  out.value(static_cast<std::uint32_t>(access_filter::table_bytes - sizeof(Entry)));
  out.on_variable(0x03, Assembler::rdx, address_of(&access_filter::active));
  // The entry is found by the first byte and compared with the last, so an access that spans two
  // lines misses.
  out.bytes({0x48, 0x8d, 0x41, size - 1});  // lea size-1(%rcx), %rax
  out.bytes({0x48, 0xc1, 0xe8, 6});         // shr $6, %rax
  out.bytes({0x48, 0x3b, 0x02});            // cmp (%rdx), %rax
  misses.push_back(out.jump_if(Assembler::not_equal));
  out.set(Assembler::rax, access_filter::bytes_within({0, size}, 0));
  out.bytes({0x48, 0xd3, 0xe0});                              // shl %cl, %rax
  out.bytes({0x48, 0x85, 0x42, offsetof(Entry, forbidden)});  // test %rax, forbidden(%rdx)
  misses.push_back(out.jump_if(Assembler::not_equal));
  if (!only_if_read) {
    out.bytes({0x48, 0x09, 0x42, offset_of(use)});  // or %rax, used(%rdx)
    return misses;
  }
  // Tests ((read | used) & rax) ^ rax, for which rcx is borrowed.
  static Address address = 0;
  out.store(address, Assembler::rcx);
  out.bytes({0x48, 0x8b, 0x4a, offset_of(Use::read), 0x48, 0x0b, 0x4a, offset_of(use)});
  out.bytes({0x48, 0x21, 0xc1, 0x48, 0x31, 0xc1});
  out.load(Assembler::rcx, address);
  misses.push_back(out.jump_if(Assembler::not_equal));
  return misses;
}

Misses write_announced(Assembler& out, Use use, std::uint32_t size) {
  static_assert(layout::largest_stack == 1U << 28U);
  if (size < sizeof(int)) out.store(rouse_narrow_announcement, Assembler::rdi);
  // An address below the stack pointer belongs to a frame that has ended.
  out.bytes({0x48, 0x8d, 0x44, 0x24, 0xff});  // lea -1(%rsp), %rax
  out.bytes({0x48, 0x29, 0xf8});              // sub %rdi, %rax
  out.bytes({0x48, 0xc1, 0xe8, 28});          // shr $28, %rax
  out.bytes({0x0f, 0x84});                    // jz
  const Address below_stack = out.distance(0);
  out.bytes({0x48, 0x89, 0xf9});  // mov %rdi, %rcx
  Misses misses = write(out, use, size, false);
  misses.push_back(below_stack);
  // The hook clears these too, so that they leave no litter on the stack.
  out.bytes({0x31, 0xc0, 0x31, 0xc9, 0x31, 0xd2, 0x31, 0xf6, 0x31, 0xff});
  out.bytes({0x45, 0x31, 0xc0, 0x45, 0x31, 0xc9, 0x45, 0x31, 0xd2, 0x45, 0x31, 0xdb});
  return misses;
}

}  // namespace rouse::core::filter_probe
