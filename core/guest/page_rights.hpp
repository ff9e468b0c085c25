#pragma once

// What the program may not do with each page. Real protection is taken by OwnedMemory, so this is a
// table in owned memory, with a byte for each page. The modelled system writes it, and the engine
// looks each access up.

#include "core/base/access.hpp"
#include "core/base/request.hpp"
#include "core/memory/size_class.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core::page_rights {

/// A set of these bits. It is 0 for an ordinary page.
using Denials = std::uint8_t;
inline constexpr Denials no_reads = 1;
inline constexpr Denials no_writes = 2;
inline constexpr Denials unmapped = 4;
inline constexpr Denials beyond_file = 8;

/// Looking makes each run depend on the table. So nothing is looked up until a program first denies
/// something, and the check then starts again.
inline bool are_checked = false;

/// No request of the kernel: the modelled system takes it on the fiber, and raises the signal. Its
/// arguments are the address, the Denials, and whether the access writes.
inline constexpr Op fault{abi::op_count};

/// Whether the table has the page: one of a file, of a large heap block, or of the program's image.
inline bool covers(Address address) {
  return layout::in_heap(address)
             ? SizeClass::holding(address).slot_size > layout::page_size
             : address < layout::system_data.begin || layout::file_contents.contains(address);
}

inline Denials& of(Address address) {
  return *pointer_to<Denials>(layout::page_rights.begin + address / layout::page_size);
}
/// For a page of a file, the byte that holds `beyond_file`.
inline Denials& of_file(Address address) {
  return *pointer_to<Denials>(layout::file_rights +
                              (address - layout::file_contents.begin) / layout::page_size);
}

/// For the engine, in the middle of a run.
inline Denials inspect(Address address) {
  if (!are_checked || !covers(address)) return 0;
  const auto inspected = [](const Denials& place) {
    translator::note_inspection({address_of(&place), address_of(&place) + 1});
    return place;
  };
  return inspected(of(address)) |
         (layout::file_contents.contains(address) ? inspected(of_file(address)) : 0);
}

constexpr bool forbid(Denials denials, bool writes) {
  return (writes ? denials : denials & ~no_writes) != 0;
}

}  // namespace rouse::core::page_rights
