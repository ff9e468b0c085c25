// Opening, reading and writing files, as in open(2).

#include "primitives/system/files/stored_file.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "primitives/system/files/power.hpp"
#include "primitives/system/memory/protection.hpp"

namespace rouse::posix::os {
namespace {

bool meets_full_disk(InodeId id) {
  return may_meet(Fault::io) && inode(id).is_on_disk && meets_fault(Fault::io, "the disk is full");
}

bool meets_broken_disk(InodeId id) {
  return may_meet(Fault::io) && inode(id).is_on_disk && meets_fault(Fault::io, "the disk fails");
}

/// A call races with a plain access through a mapping of the same bytes, but not with another call.
void note_access_beside_mappings(InodeId id, size_t offset, size_t size, core::AccessKind kind) {
  if (inode(id).mappings == 0 || !checks(Check::finer_calls)) return;
  const Address begin = core::address_of(bytes_of(id)) + offset;
  for (Address at = begin, next = 0; at < begin + size; at = next) {
    next = std::min(core::layout::page_end(at + 1), begin + size);
    // The rights of the caller's own mapping do not bind the call.
    const rights::Denials denials = rights::are_checked ? std::exchange(rights::of(at), 0) : 0;
    if (denials_at(at) == 0) rouse_fiber_access(core::pointer_to(at), next - at, kind);
    if (denials != 0) rights::of(at) = denials;
  }
}

}  // namespace

Result StoredFile::read_at(Transfer& transfer, off_t offset) const {
  if (inode(inode_id).is_folder()) return -EISDIR;
  const size_t size = inode(inode_id).seen_size();
  if (transfer.receive(bytes_of(inode_id) + offset, size - std::min<size_t>(size, offset)) > 0)
    acquire(&inode(inode_id));
  note_access_beside_mappings(inode_id, offset, transfer.done(), core::AccessKind::atomic_read);
  return transfer.done();
}

/// Linux makes a file grow a page at a time, and keeps only other writers out meanwhile. One pause,
/// before the last page, stands for all. Whoever changes the file in it completes this write first.
Result StoredFile::write_at(Transfer& transfer, off_t& offset) {
  if (transfer.left() == 0) return 0;
  if (meets_full_disk(inode_id)) return -ENOSPC;
  const size_t size = inode(inode_id).size;
  const size_t start = (flags & O_APPEND) != 0 ? size : offset;
  resize(inode_id, std::max(size, start + transfer.left()));
  note_access_beside_mappings(inode_id, start, transfer.left(), core::AccessKind::atomic_write);
  release(&inode(inode_id));
  const size_t end = start + transfer.send(bytes_of(inode_id) + start, transfer.left());
  offset = static_cast<off_t>(end);
  if ((flags & O_DSYNC) != 0) sync_data(inode_id);
  const size_t last_page = core::layout::page_start(end - 1);
  if (last_page <= std::max(start, size) || !checks(Check::finer_calls) || ask(Op::is_alone) != 0)
    return transfer.done();
  inode(inode_id).unfinished = end - last_page;
  publish();
  enter();
  inode(inode_id).unfinished = 0;
  return transfer.done();
}

Result StoredFile::error_at_close() {
  return may_write() && meets_broken_disk(inode_id) ? -EIO : 0;
}

Result StoredFile::read(SystemCall& /*call*/, Transfer& transfer) {
  const Result count = read_at(transfer, position);
  position += transfer.done();
  return count;
}

Result StoredFile::write(SystemCall& /*call*/, Transfer& transfer) {
  return write_at(transfer, position);
}

Result StoredFile::seek(off_t offset, int whence) {
  const auto size = static_cast<off_t>(inode(inode_id).seen_size());
  if (whence == SEEK_END && size > 0 && checks(Check::finer_calls)) acquire(&inode(inode_id));
  if (whence == SEEK_DATA || whence == SEEK_HOLE)
    return offset < 0 || offset >= size ? -ENXIO : position = whence == SEEK_DATA ? offset : size;
  off_t next = 0;
  const off_t start = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? position : size;
  return __builtin_add_overflow(start, offset, &next) || next < 0 ? -EINVAL : position = next;
}

void StoredFile::close() {
  drop_locks_of(*this);
  os::let_go(inode_id);
}

namespace {

/// glibc hides it from 64-bit programs, and F_GETFL shows it.
constexpr int large_file_flag = 0100000;

int kept_flags(int flags) {
  return (flags & ~(O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC)) | large_file_flag;
}

Result open_existing(SystemCall& call, InodeId id, int flags, const char* path) {
  const Inode& found = inode(id);
  const int mode = flags & O_ACCMODE;
  const unsigned access =
      (mode != O_WRONLY ? R_OK : 0) | (mode != O_RDONLY || (flags & O_TRUNC) != 0 ? W_OK : 0);
  if ((flags & O_DIRECTORY) != 0 && !found.is_folder()) return -ENOTDIR;
  if ((flags & O_PATH) != 0)
    return install(make_file<StoredFile>(id, flags & (O_PATH | O_DIRECTORY)), flags, {path});
  if (S_ISLNK(found.mode)) return -ELOOP;
  if (found.is_folder() && ((access & W_OK) != 0 || (flags & O_CREAT) != 0)) return -EISDIR;
  if (!found.allows(access)) return -EACCES;
  if (S_ISSOCK(found.mode)) return -ENXIO;
  if (S_ISFIFO(found.mode) && !found.is_outside)
    return open_named_pipe(call, id, flags, kept_flags(flags), path);
  if (!found.is_folder() && !S_ISREG(found.mode)) {
    // There is no controlling terminal.
    if (S_ISCHR(found.mode) && found.device == makedev(5, 0)) return -ENXIO;
    File* device = S_ISCHR(found.mode) ? open_device(found.device, kept_flags(flags)) : nullptr;
    if (device == nullptr) refuse("opens a real device or named pipe");
    return install(*device, flags, {path});
  }
  if ((flags & O_TRUNC) != 0) resize(id, 0);
  if (const Result error = found.is_folder() ? 0 : bring_in(id)) return error;
  return install(make_file<StoredFile>(id, kept_flags(flags)), flags, {path});
}

Result open_at(SystemCall& call, int folder, const char* path, int flags, mode_t mode) {
  constexpr std::array<std::string_view, 3> consoles{"/dev/stdin", "/dev/stdout", "/dev/stderr"};
  const auto* console =
      path != nullptr ? std::find(consoles.begin(), consoles.end(), path) : consoles.end();
  if (console != consoles.end())
    return install(open_console(static_cast<int>(console - consoles.begin()), kept_flags(flags)),
                   flags, {path});
  const bool must_create = (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL);
  const Place place = look_up(folder, path, (flags & O_NOFOLLOW) == 0 && !must_create);
  if (!has_free_descriptors(1)) return -EMFILE;
  if (place.ends_with_slash && (flags & O_CREAT) != 0) return -EISDIR;
  if (place.error != 0 || (place.inode == 0 && (flags & O_CREAT) == 0)) return place.unless_found();
  if (meets_fault(Fault::io, "the system has no room for another open file")) return -ENFILE;
  if (place.inode == 0 && meets_full_disk(place.folder)) return -ENOSPC;
  const bool is_unnamed = (flags & O_TMPFILE) == O_TMPFILE;
  if (place.inode != 0 && !is_unnamed)
    return must_create ? -EEXIST : open_existing(call, place.inode, flags, path);
  if (is_unnamed && !inode(place.inode).is_folder()) return -ENOTDIR;
  mode = S_IFREG | (mode & ALLPERMS);
  const Result made = is_unnamed ? create_unnamed(mode) : create(place, mode);
  return made < 0 ? made
                  : install(make_file<StoredFile>(made, kept_flags(flags)), flags,
                            is_unnamed ? Label{"a temporary file", Label::Source::created}
                                       : Label{path});
}

long open_within(int folder, const char* path, int flags, mode_t mode) {
  // What is left in the register of an argument that was not given would tell states apart.
  const bool has_mode = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
  return Entry<open_at>::call(folder, path, flags, has_mode ? mode : 0);
}

Result open_in_memory(SystemCall& /*call*/, const char* name, unsigned flags) {
  working_folder();
  return install(make_file<StoredFile>(create_unnamed(S_IFREG | ACCESSPERMS), kept_flags(O_RDWR)),
                 (flags & MFD_CLOEXEC) != 0 ? O_CLOEXEC : 0, {name});
}

template <bool writes>
Result transfer_vector_at(SystemCall& /*call*/, int descriptor, const iovec* parts, int count,
                          off_t offset) {
  if (offset < 0 || count < 0 || count > IOV_MAX) return -EINVAL;
  const Held held(descriptor);
  auto* file = held.as<StoredFile>();
  if (file == nullptr) return held.error(ESPIPE);
  if (!(writes ? file->may_write() : file->may_read())) return -EBADF;
  note_read(parts, count * sizeof *parts);
  Transfer transfer(parts, count);
  if (transfer.starts_in_forbidden_page(!writes)) return -EFAULT;
  return writes ? file->write_at(transfer, offset) : file->read_at(transfer, offset);
}

template <bool writes>
Result transfer_at(SystemCall& call, int descriptor, void* bytes, size_t count, off_t offset) {
  const iovec part{bytes, count};
  return transfer_vector_at<writes>(call, descriptor, &part, 1, offset);
}

Result truncate_file(SystemCall& /*call*/, int descriptor, off_t size) {
  if (size < 0) return -EINVAL;
  const Held held(descriptor);
  auto* file = held.as<StoredFile>();
  return file == nullptr || !file->may_write() ? held.error(EINVAL) : resize(file->inode_id, size);
}

Result reserve(SystemCall& /*call*/, int descriptor, int mode, off_t offset, off_t size) {
  if (mode != 0) refuse("calls fallocate with a mode");
  const Held held(descriptor);
  auto* file = held.as<StoredFile>();
  if (held && (offset < 0 || size <= 0)) return -EINVAL;
  if (held && !held->may_write()) return -EBADF;
  if (file == nullptr) return held.error(ESPIPE);
  if (meets_full_disk(file->inode_id)) return -ENOSPC;
  return resize(file->inode_id, std::max<size_t>(inode(file->inode_id).size, offset + size));
}

Result flush_file(SystemCall& /*call*/, int descriptor) {
  const Held held(descriptor);
  if (held.as<StoredFile>() == nullptr) return held.error(EINVAL);
  const InodeId id = held.as<StoredFile>()->inode_id;
  if (meets_broken_disk(id)) return -EIO;
  inode(id).is_folder() ? sync_names(id) : sync_data(id);
  return 0;
}

Result flush_disk(SystemCall& /*call*/, int descriptor) {
  return descriptor != AT_FDCWD && !Held(descriptor) ? -EBADF : (sync_everything(), 0);
}

Result take_advice(SystemCall& /*call*/, int descriptor) { return Held(descriptor) ? 0 : -EBADF; }

/// It promises nothing of what a loss of power leaves.
Result flush_range(SystemCall& /*call*/, int descriptor, off_t offset, off_t size, unsigned flags) {
  constexpr unsigned known =
      SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
  const Held held(descriptor);
  if (held && (offset < 0 || size < 0 || (flags & ~known) != 0)) return -EINVAL;
  return held.as<StoredFile>() != nullptr ? 0 : held.error(ESPIPE);
}

}  // namespace

Result transfer_at_offset(SystemCall& call, bool writes, int descriptor, const iovec* parts,
                          int count, off_t offset) {
  return (writes ? transfer_vector_at<true> : transfer_vector_at<false>)(call, descriptor, parts,
                                                                         count, offset);
}

long open_path(const char* path, int flags, mode_t mode) {
  return open_within(AT_FDCWD, path, flags, mode);
}

void bind_files(Calls& calls) {
  calls.add<open_at>("open", SYS_openat, cancels);
  calls.wrap("open", SYS_open, open_path);
  calls.wrap("openat", SYS_openat, open_within);
  calls.wrap(
      "creat", SYS_creat, +[](const char* path, mode_t mode) {
        return open_path(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
      });
  calls.add<open_in_memory>("memfd_create", SYS_memfd_create);
  calls.add<transfer_at<false>>("pread", SYS_pread64, transfers);
  calls.add<transfer_at<true>>("pwrite", SYS_pwrite64, transfers);
  calls.add<transfer_vector_at<false>>("preadv", SYS_preadv, transfers);
  calls.add<transfer_vector_at<true>>("pwritev", SYS_pwritev, transfers);
  calls.add<truncate_file>("ftruncate", SYS_ftruncate);
  calls.add<reserve>("fallocate", SYS_fallocate);
  calls.wrap(
      "posix_fallocate", +[](int descriptor, off_t offset, off_t size) {
        return error_of<reserve>(descriptor, 0, offset, size);
      });
  calls.add<flush_file>("fsync", SYS_fsync, cancels);
  calls.wrap("fdatasync", SYS_fdatasync, Entry<flush_file>::call);
  calls.add<flush_range>("sync_file_range", SYS_sync_file_range, cancels);
  calls.add<flush_disk>("syncfs", SYS_syncfs);
  calls.wrap(
      "sync", SYS_sync,
      +[] { return may_meet(Fault::power) ? Entry<flush_disk>::call(AT_FDCWD) : 0; });
  calls.add<take_advice>("posix_fadvise", Calls::no_number);
  calls.wrap("posix_fadvise", error_of<take_advice, int>);
}

}  // namespace rouse::posix::os
