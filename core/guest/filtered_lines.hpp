#pragma once

#include <vector>

#include "core/guest/access_list.hpp"
#include "core/guest/extents.hpp"
#include "core/guest/shared_words.hpp"
#include "core/image/program.hpp"
#include "core/platform/access_filter.hpp"
#include "core/platform/access_hooks.hpp"

namespace rouse::core {

/// The engine's side of the access filter. It enters lines, and turns their masks into accesses.
class FilteredLines {
 public:
  FilteredLines(const Program& program, SharedWords& words, Extents& extents, AccessList& accesses)
      : program_(program), words_(words), extents_(extents), accesses_(accesses) {}
  FilteredLines(const FilteredLines&) = delete;
  FilteredLines& operator=(const FilteredLines&) = delete;
  ~FilteredLines() { flush(); }

  /// Enters the line of an access that has passed every check. Returns whether the filter now holds
  /// the access, so that it need not be listed.
  bool admit(const access_hooks::ObservedAccess& observed);
  /// Lists what the filter holds, and empties it.
  void flush();
  /// The same for the lines of a block that is being freed.
  void flush(Range block);

  /// Whether races are looked for in all of the line with this address.
  bool is_wholly_checked(Address address) {
    return checked_in(address / line_size * line_size) == ~ByteMask{0};
  }

 private:
  [[nodiscard]] ByteMask forbidden_in(Address line) const;
  ByteMask checked_in(Address line);
  void evict(access_filter::Entry& entry, bool is_watched);

  const Program& program_;
  SharedWords& words_;
  Extents& extents_;
  AccessList& accesses_;
  /// The latest stretch of globals that was found to have no unchecked byte.
  Range checked_;
  /// The entries that have been in use since the last flush.
  std::vector<access_filter::Entry*> entries_;
};

}  // namespace rouse::core
