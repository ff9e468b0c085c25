#pragma once

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/files/tree.hpp"

namespace rouse::posix::os {

/// An open regular file or folder.
class StoredFile final : public File {
 public:
  static constexpr Kind own_kind = Kind::stored;

  StoredFile(InodeId id, int open_flags) : File(own_kind, open_flags), inode_id(id) { hold(id); }

  const InodeId inode_id;

  off_t position = 0;

  Result read_at(Transfer& transfer, off_t offset) const;
  /// Moves the offset past the last byte.
  Result write_at(Transfer& transfer, off_t& offset);

  Result read(SystemCall& call, Transfer& transfer) override;
  Result write(SystemCall& call, Transfer& transfer) override;
  Result seek(off_t offset, int whence) override;
  unsigned events(ThreadId asker) override {
    return readable | writable | (state().tasks[asker].awaits_lock ? 0 : unblocked);
  }
  Result error_at_close() override;
  void describe(struct stat& status) override { describe_inode(inode_id, status); }
  Result unread() override {
    const off_t count = static_cast<off_t>(inode(inode_id).seen_size()) - position;
    return count > 0 ? (acquire(&inode(inode_id)), count) : 0;
  }

 private:
  void close() override;
};

void drop_locks_of(const StoredFile& closed);

/// The inode that a call with these flags is about, or an error. With no path, it is the
/// descriptor's.
Result subject_of(int folder, const char* path, int flags);
/// preadv and pwritev.
Result transfer_at_offset(SystemCall& call, bool writes, int descriptor, const iovec* parts,
                          int count, off_t offset);

// The C library's functions, for those that are made of them.
long open_path(const char* path, int flags, mode_t mode);
long make_folder(const char* path, mode_t mode);
long remove_file(const char* path);
long change_working_folder(const char* path);

}  // namespace rouse::posix::os
