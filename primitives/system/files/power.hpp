#pragma once

// What a loss of power may take, after ALICE (Pillai and others, OSDI 2014). Each file has a copy
// of what it held when it was last synced, and a log has the changes to names since their folder
// was. Syncing a file does not sync its name. A rename is all or nothing, and so is a page of data.
//
// None of this is kept unless the fault `power` may happen.

#include "primitives/system/files/tree.hpp"

namespace rouse::posix::os {

void sync_data(InodeId id);
/// Its size, and the bytes between these offsets.
void sync_pages(InodeId id, size_t begin, size_t end);
void sync_names(InodeId folder);
void sync_everything();

/// Call this before the name comes to stand for another inode. 0 stands for none.
void note_change_of_name(const Place& place, InodeId before, InodeId after);
/// Makes the last few changes one, which has given the inode this name.
void note_renaming(const Place& place, InodeId id, size_t changes);

/// Chooses which changes have reached the disk, and takes the others back.
void lose_what_is_unsynced();

}  // namespace rouse::posix::os
