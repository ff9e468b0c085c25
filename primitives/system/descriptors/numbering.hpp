#pragma once

// Which slot a new open file gets, and which descriptor. As a rule each is the lowest that is free.
// That makes every open and close depend on all others, and their order shows in every later state.
//
// So a large search may hide descriptors (see hidden_values.hpp). Each thread then takes files from
// a block of its own and never reuses one, and a descriptor is a hidden number that names its file.
// A program that only copies descriptors, compares them with constants and passes them to calls
// cannot tell. Whatever else could tell refutes the assumption: a calculation that needs the
// number, a descriptor that is closed or made up, a copy by `dup`, or a block that is used up.

#include "primitives/system/state.hpp"

namespace rouse::posix::os {

inline bool hides_descriptors() { return state().hides_descriptors != 0 && state().has_started; }

/// Ends the run, so that the search starts again with real descriptors.
[[noreturn]] void need_real_descriptors();

/// A descriptor's entry in the table, or null if no descriptor has that number.
Descriptor* entry_of(int descriptor);

/// A use of a descriptor reads this byte, and its closing writes it, so that the two can race. The
/// next file with that number acquires what the closing has released, as in Linux's table.
inline const void* mark_of(Word descriptor) {
  static_assert(most_descriptors <= core::layout::descriptor_marks.size());
  return core::pointer_to(core::layout::descriptor_marks.begin + descriptor);
}
/// Hidden descriptors need no marks: such a race has a run in which the use comes second, and that
/// ends the hiding.
inline bool marks_descriptors() { return checks(Check::descriptor_races) && !hides_descriptors(); }
void note_closing(int descriptor);
void fill_entry(Descriptor& entry, FileId file, bool closes_on_exec);

/// One more than the highest number that a new descriptor may have.
inline int descriptor_limit() {
  return most_descriptors - static_cast<int>(descriptor_table().lost);
}
[[nodiscard]] bool has_free_descriptors(int count);
/// Enters the file in the table. Returns its descriptor, or -EMFILE.
Result give_descriptor(FileId file, bool closes_on_exec);

FileId take_file_slot();
/// Call this once a slot has been cleared.
void note_free_file_slot();
/// The next slot after this one that may be in use, or 0. The first comes after 0.
FileId file_slot_after(FileId id);

}  // namespace rouse::posix::os
