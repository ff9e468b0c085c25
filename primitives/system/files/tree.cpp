#include "primitives/system/files/tree.hpp"

#include <unistd.h>

#include <cstring>

#include "core/guest/real_files.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/files/power.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

constexpr InodeId root = 1;
constexpr int most_symbolic_links = 40;

/// The path of the real file that an inode was copied from.
std::span<char, PATH_MAX> origin_of(InodeId id) {
  return std::span<char, PATH_MAX>{
      core::pointer_to<char>(place_of(Part::origins) + size_t{id} * PATH_MAX), PATH_MAX};
}

const core::RealFile& look_outside(std::string_view path, bool wants_contents) {
  return *core::pointer_to<const core::RealFile>(ask(Op::look_outside, wants_contents, 0, 0, path));
}

/// The object through which making a name synchronises with whoever removed it, which is how a lock
/// file works. It is picked by a hash, so two names seldom share one.
const void* channel_of(const Place& place) {
  std::uint64_t hash = place.folder;
  for (const char letter : place.name) hash = core::mix(hash + letter);
  return core::pointer_to(place_of(Part::names) + hash % core::layout::mebibyte);
}

Link* find_link(InodeId folder, std::string_view name) {
  return tree().links.find(
      [&](const Link& link) { return link.folder == folder && link.name() == name; });
}

Link& make_link(InodeId folder, std::string_view name) {
  if (Link* known = find_link(folder, name)) return *known;
  Link& made = tree().links.add({folder, 0, static_cast<std::uint16_t>(name.size()), {}},
                                "4,096 names of files");
  core::processor::move_bytes(made.letters.data(), name.data(), name.size());
  return made;
}

InodeId copy_in(std::string_view path, const core::RealFile& real, InodeId parent) {
  const InodeId id = create_unnamed(real.mode);
  inode(id) = {real.mode,
               1,
               0,
               parent,
               true,
               !real.is_writable,
               static_cast<std::uint32_t>(real.device),
               real.size,
               {real.modified, 0}};
  inode(id).is_on_disk = path != "/dev" && !path.starts_with("/dev/");
  path.copy(origin_of(id).data(), PATH_MAX - 1);
  return id;
}

std::array<char, PATH_MAX + NAME_MAX + 1> real_path_of(InodeId folder, std::string_view name) {
  std::array<char, PATH_MAX + NAME_MAX + 1> path{};
  const std::string_view start = folder == root ? "" : origin_of(folder).data();
  path[start.copy(path.data(), PATH_MAX)] = '/';
  name.copy(&path[start.size() + 1], NAME_MAX);
  return path;
}

/// The inode, 0 if there is none, or an error.
Result entry_of(InodeId folder, std::string_view name) {
  if (const Link* link = find_link(folder, name)) return link->inode;
  if (!inode(folder).is_outside) return 0;
  const auto path = real_path_of(folder, name);
  const std::string_view whole = path.data();
  // The real folder of that number is another process's. Programs do without their own.
  if (abilities.forks && whole.starts_with("/proc/") && whole.size() == 6 + name.size() &&
      name.find_first_not_of("0123456789") == name.npos) {
    const Process* named = process_with_id(static_cast<pid_t>(std::strtol(&path[6], nullptr, 10)));
    if (named != nullptr && named != &own_process())
      refuse("looks for another of its processes in /proc");
    return 0;
  }
  const core::RealFile& real = look_outside(whole, false);
  if (real.error != 0) return real.error == ENOENT ? 0 : -real.error;
  return make_link(folder, name).inode = copy_in(whole, real, S_ISDIR(real.mode) ? folder : 0);
}

Result step_into(InodeId folder, std::string_view name) {
  if (!inode(folder).is_folder()) return -ENOTDIR;
  if (!inode(folder).allows(X_OK)) return -EACCES;
  if (name.size() > NAME_MAX) return -ENAMETOOLONG;
  return name == "." ? folder : name == ".." ? inode(folder).parent : entry_of(folder, name);
}

Place walk(InodeId start, std::string_view path, bool follows_last, int& links_left) {
  Place place{0, root, path.starts_with('/') ? root : start};
  const bool ends_with_slash = path.ends_with('/');
  for (size_t at = 0; (at = path.find_first_not_of('/', at)) != std::string_view::npos;) {
    if (const Result error = place.unless_found()) return {error};
    const std::string_view name = path.substr(at, path.find('/', at) - at);
    at += name.size();
    const Result found = step_into(place.inode, name);
    if (found < 0) return {found};
    place = {0, place.inode, static_cast<InodeId>(found), name};
    const bool is_followed = follows_last || at < path.size();
    if (found == 0 || !S_ISLNK(inode(place.inode).mode) || !is_followed) continue;
    if (const Result error = --links_left < 0 ? -ELOOP : bring_in(place.inode)) return {error};
    place = walk(place.folder, {bytes_of(place.inode), inode(place.inode).size}, true, links_left);
  }
  place.ends_with_slash |= ends_with_slash;
  if (place.ends_with_slash && place.inode != 0 && !inode(place.inode).is_folder())
    place.error = -ENOTDIR;
  return place;
}

void free_if_unused(InodeId id) {
  if (inode(id).links > 0 || inode(id).users > 0) return;
  if (!inode(id).is_folder() && !inode(id).is_outside) resize(id, 0);
  if (inode(id).synced_size != 0) sync_data(id);
  tree().links.erase_if([&](const Link& link) { return link.folder == id; });
  core::processor::fill_bytes(origin_of(id).data(), 0, std::strlen(origin_of(id).data()));
  // The next file with this number is mapped at the same address, and its accesses must not seem to
  // race with this one's.
  release(&inode(id).size);
  clear(inode(id));
}

}  // namespace

timespec time_of_change() {
  constexpr time_t start_of_2024 = 1'704'067'200;
  if (std::exchange(tree().is_time_seen, false)) ++tree().seconds;
  return {start_of_2024 + tree().seconds, 0};
}

bool Inode::allows(unsigned access) const {
  if ((access & W_OK) != 0 && is_protected) return false;
  if (geteuid() == 0)
    return (access & X_OK) == 0 || is_folder() || (mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0;
  return (mode >> 6U & access) == access;
}

InodeId working_folder() {
  InodeId& folder = own_process().working_folder;
  if (folder != 0) return folder;
  copy_in("/", look_outside("/", false), root);
  int links_left = most_symbolic_links;
  const Place place = walk(root, process_data().launch->folder, true, links_left);
  hold(folder = place.unless_found() == 0 ? place.inode : root);
  return folder;
}

Place look_up(int folder_descriptor, std::string_view path, bool follows_last) {
  InodeId start = working_folder();
  if (path.empty() || path.size() >= PATH_MAX) return {path.empty() ? -ENOENT : -ENAMETOOLONG};
  if (folder_descriptor != AT_FDCWD && !path.starts_with('/')) {
    const Held folder(folder_descriptor);
    if (folder.as<StoredFile>() == nullptr) return {folder.error(ENOTDIR)};
    start = folder.as<StoredFile>()->inode_id;
  }
  int links_left = most_symbolic_links;
  const Place place = walk(start, path, follows_last, links_left);
  // Finding a name synchronises with whoever made it.
  if (place.inode != 0) acquire(&inode(place.inode).links);
  return place;
}

Place look_up(int folder_descriptor, const char* path, bool follows_last) {
  if (path == nullptr) return {-EFAULT};
  SystemCall::mention(path);
  return look_up(folder_descriptor, std::string_view(path), follows_last);
}

Result write_path(InodeId folder, std::string_view name, std::span<char> room) {
  Result length = 0;
  if (folder != root) {
    const Link* link = tree().links.find([&](const Link& each) { return each.inode == folder; });
    length = link == nullptr ? -ENOENT : write_path(link->folder, link->name(), room);
  }
  if (length < 0 || (name.empty() && length > 0)) return length;
  if (length + name.size() + 2 > room.size()) return -ERANGE;
  note_write(&room[length], name.size() + 2);
  room[length++] = '/';
  core::processor::move_bytes(&room[length], name.data(), name.size());
  length += static_cast<Result>(name.size());
  room[length] = '\0';
  return length;
}

Result bring_in(InodeId id) {
  if (!inode(id).is_outside) return 0;
  const core::RealFile& real = look_outside(origin_of(id).data(), true);
  if (real.error != 0) return -real.error;
  if (real.contents.size() > largest_file) pass_limit("256 MiB in a file");
  if (inode(id).is_folder()) {
    for (const char* name = real.contents.begin(); name != real.contents.end();
         name += std::strlen(name) + 1)
      entry_of(id, name);
  } else {
    core::processor::move_bytes(bytes_of(id), real.contents.data(),
                                inode(id).size = real.contents.size());
  }
  inode(id).is_outside = false;
  if (S_ISREG(inode(id).mode)) sync_data(id);
  return 0;
}

std::string_view contents_of(InodeId id) {
  return inode(id).is_outside ? look_outside(origin_of(id).data(), true).contents
                              : std::string_view{bytes_of(id), inode(id).size};
}

std::string_view unchanged_origin_of(InodeId id) {
  return inode(id).is_changed != 0 ? "" : origin_of(id).data();
}

InodeId linked_as(InodeId folder, std::string_view name) {
  const Link* link = find_link(folder, name);
  return link != nullptr ? link->inode : 0;
}

bool is_empty(InodeId folder) {
  return bring_in(folder) == 0 && tree().links.find([&](const Link& link) {
    return link.folder == folder && link.inode != 0;
  }) == nullptr;
}

Result unless_changeable(const Place& place) {
  if (inode(place.folder).links == 0) return -ENOENT;
  return inode(place.folder).allows(W_OK) ? 0 : -EACCES;
}

InodeId create_unnamed(mode_t mode) {
  InodeId id = root;
  while (id < tree().inodes.size() && inode(id).mode != 0) ++id;
  if (id == tree().inodes.size()) pass_limit("2,047 files");
  acquire(&inode(id).size);
  inode(id).mode = mode;
  inode(id).modified = time_of_change();
  return id;
}

Result create(const Place& place, mode_t mode) {
  if (const Result error = unless_changeable(place)) return error;
  const InodeId id = create_unnamed(
      S_ISLNK(mode) ? mode : mode & ~(own_process().mask_change ^ (S_IWGRP | S_IWOTH)));
  inode(id).is_on_disk = inode(place.folder).is_on_disk;
  add_link(place, id);
  return id;
}

void add_link(const Place& place, InodeId id) {
  note_change_of_name(place, 0, id);
  make_link(place.folder, place.name).inode = id;
  acquire(channel_of(place));
  ++inode(id).links;
  if (inode(id).is_folder()) inode(id).parent = place.folder;
  release(&inode(id).links);
}

void remove_link(const Place& place) {
  note_change_of_name(place, place.inode, 0);
  Link* link = find_link(place.folder, place.name);
  if (inode(place.folder).is_outside &&
      look_outside(real_path_of(place.folder, place.name).data(), false).error == 0) {
    link->inode = 0;
  } else {
    tree().links.erase(link);
  }
  release(channel_of(place));
  --inode(place.inode).links;
  free_if_unused(place.inode);
}

void let_go(InodeId id) {
  --inode(id).users;
  free_if_unused(id);
}

Result resize(InodeId id, size_t size) {
  if (size > largest_file) pass_limit("256 MiB in a file");
  Inode& resized = inode(id);
  const size_t pages_before = core::layout::page_end(resized.size);
  if (size == 0 && !may_meet(Fault::power) && std::exchange(resized.is_outside, false))
    resized.size = 0;
  resized.is_changed = 1;
  if (const Result error = bring_in(id)) return error;
  // A mapping may have written to the rest of the last page.
  const size_t kept = std::min(size, resized.size);
  const size_t last_page_end = core::layout::page_end(resized.size);
  core::processor::fill_bytes(
      bytes_of(id) + kept, 0,
      (size < resized.size ? last_page_end : std::min(size, last_page_end)) - kept);
  resized.size = size;
  resized.unfinished = 0;
  resized.modified = time_of_change();
  if (resized.mappings > 0 && core::layout::page_end(size) != pages_before) fit_mappings_to(id);
  return 0;
}

void describe_inode(InodeId id, struct stat& status) {
  constexpr size_t block_size = 512;
  const Inode& own = inode(id);
  status.st_dev = 1;
  status.st_ino = id;
  status.st_mode = own.mode;
  status.st_nlink = own.is_folder() ? 2 * own.links : own.links;
  status.st_uid = geteuid() ^ own.owner_change;
  status.st_gid = getegid() ^ own.group_change;
  status.st_rdev = own.device;
  status.st_size = static_cast<off_t>(own.is_folder() ? page_size : own.seen_size());
  // A size shows data as a read does.
  if (S_ISREG(own.mode) && status.st_size > 0 && checks(Check::finer_calls)) acquire(&own);
  status.st_blksize = page_size;
  status.st_blocks = static_cast<blkcnt_t>(core::layout::page_end(status.st_size) / block_size);
  tree().is_time_seen |= abilities.reads_file_times;
  status.st_atim = status.st_mtim = status.st_ctim = own.modified;
}

}  // namespace rouse::posix::os
