#pragma once

// The program's private view of the files, as in path_resolution(7). A real file or folder is
// copied in when a path first leads to it, and nothing is ever copied out.

#include <fcntl.h>
#include <sys/stat.h>

#include "primitives/system/state.hpp"

namespace rouse::posix::os {

using core::layout::largest_file;

struct Inode {
  /// 0 if it is not in use.
  std::uint32_t mode;
  std::uint16_t links;
  /// Open files, mappings, sockets and the working directory.
  std::uint16_t users;
  /// For a folder, the folder that holds it.
  InodeId parent;
  /// Its bytes, or some of its entries, are still only in the real file.
  bool is_outside;
  /// The real file may not be written, whatever its mode.
  bool is_protected;
  std::uint32_t device;
  size_t size;
  timespec modified;
  /// Stored as their differences from the program's own.
  uid_t owner_change = 0;
  gid_t group_change = 0;
  std::uint16_t mappings = 0;
  /// For a named pipe that is open, what its ends share.
  FileId pipe = 0;
  /// How many of its last bytes belong to a write that is under way, and cannot be seen yet.
  std::uint32_t unfinished = 0;
  /// These are for faults; see power.hpp. A file in /dev or with no name lies only in memory.
  std::uint32_t synced_size = 0;
  bool is_on_disk = false;
  bool was_renamed_early = false;
  /// Whether the program has written it, or could have.
  std::uint16_t is_changed = 0;

  [[nodiscard]] size_t seen_size() const { return size - unfinished; }
  [[nodiscard]] bool is_folder() const { return S_ISDIR(mode); }
  /// For R_OK, W_OK and X_OK. The program owns every file that it can change.
  [[nodiscard]] bool allows(unsigned access) const;
};

struct Link {
  InodeId folder;
  /// 0 hides a real entry that has been removed.
  InodeId inode;
  std::uint16_t size;
  std::array<char, NAME_MAX + 1> letters;

  [[nodiscard]] std::string_view name() const { return {letters.data(), size}; }
};

struct Tree {
  bool is_time_seen;
  std::uint32_t seconds;
  Table<Link, 4096> links;
  std::array<Inode, 2048> inodes;
};
inline Tree& tree() { return part<Tree>(Part::tree); }
inline Inode& inode(InodeId id) { return tree().inodes[id]; }
inline char* bytes_of(InodeId id) {
  return core::pointer_to<char>(core::layout::file_contents.begin + id * largest_file);
}

/// Where a path leads.
struct Place {
  /// An error on the way to the last name. It is no error if only that name is missing.
  Result error = 0;
  InodeId folder = 0;
  InodeId inode = 0;
  std::string_view name{};
  bool ends_with_slash = false;

  [[nodiscard]] Result unless_found() const {
    return error != 0 ? error : inode == 0 ? -ENOENT : 0;
  }
  /// "/", "." or "..".
  [[nodiscard]] bool is_no_entry() const { return name.empty() || name == "." || name == ".."; }
};

Place look_up(int folder_descriptor, std::string_view path, bool follows_last);
/// As above, and it also tells the narrator of the path.
Place look_up(int folder_descriptor, const char* path, bool follows_last);
InodeId working_folder();
/// Returns the length, or an error.
Result write_path(InodeId folder, std::string_view name, std::span<char> room);

/// Copies in the bytes of a file or a link, or all entries of a folder.
Result bring_in(InodeId id);
/// A file's bytes, without copying them in.
std::string_view contents_of(InodeId id);
/// The path of the real file, or nothing if the program has made or changed this one.
std::string_view unchanged_origin_of(InodeId id);
[[nodiscard]] bool is_empty(InodeId folder);
/// What the name stands for in the folder, or 0. It does not look outside.
InodeId linked_as(InodeId folder, std::string_view name);

/// The error that forbids making or removing an entry there, or 0.
Result unless_changeable(const Place& place);
/// Returns the new inode. The mask of umask applies.
Result create(const Place& place, mode_t mode);
/// One with no name, which lives while it is held.
InodeId create_unnamed(mode_t mode);
void add_link(const Place& place, InodeId id);
void remove_link(const Place& place);

inline void hold(InodeId id) { ++inode(id).users; }
void let_go(InodeId id);
/// The time to record for a change to a file. A real clock would make every state new, so this
/// advances by a second only if the program has seen the last value.
timespec time_of_change();
Result resize(InodeId id, size_t size);
/// Tells the mappings of a file which of their pages it now has.
void fit_mappings_to(InodeId id);
void describe_inode(InodeId id, struct stat& status);

}  // namespace rouse::posix::os
