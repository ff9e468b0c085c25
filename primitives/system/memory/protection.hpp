#pragma once

// Changes to the table of page_rights.hpp.

#include "core/guest/page_rights.hpp"
#include "primitives/system/state.hpp"

namespace rouse::posix::os {

namespace rights = core::page_rights;

inline constexpr rights::Denials by_protection = rights::no_reads | rights::no_writes;
inline constexpr rights::Denials every_denial = UINT8_MAX;

/// For PROT_READ and the like.
rights::Denials denials_of(int protection);

/// Clears the bits of `mask` for these pages, and sets those of `added`. Unless the pages are new,
/// that races with any access whose outcome it changes.
void change_rights(core::Range pages, rights::Denials mask, rights::Denials added,
                   bool are_new = false);

/// 0 if nothing is looked up.
inline rights::Denials denials_at(Address page) {
  if (!rights::are_checked || !rights::covers(page)) return 0;
  return rights::of(page) |
         (core::layout::file_contents.contains(page) ? rights::of_file(page) : 0);
}

}  // namespace rouse::posix::os
