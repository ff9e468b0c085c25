// The calls that move bytes from one descriptor to another.

#include <sys/syscall.h>

#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/signals/signals.hpp"

namespace rouse::posix::os {
namespace {

Result send_file(SystemCall& call, int to, int from, off_t* offset, size_t count) {
  const Held target(to);
  const Held held(from);
  auto* source = held.as<StoredFile>();
  if (!target || !held || !target->may_write() || !held->may_read()) return -EBADF;
  if (source == nullptr || inode(source->inode_id).is_folder() || (target->flags & O_APPEND) != 0)
    return -EINVAL;
  const size_t size = inode(source->inode_id).seen_size();
  const size_t start = std::min<size_t>(size, offset != nullptr ? get(offset) : source->position);
  const iovec part{bytes_of(source->inode_id) + start, std::min(count, size - start)};
  acquire(&inode(source->inode_id));
  Transfer transfer(&part, 1, false);
  const Result result = target->write(call, transfer);
  if (offset != nullptr) put(offset, *offset + transfer.done());
  if (offset == nullptr) source->position += transfer.done();
  return result;
}

/// A side of a copy. Its offset, if it is given one, takes the place of the file's position.
struct CopySide {
  File& file;
  off_t* offset;

  [[nodiscard]] StoredFile& stored() const { return static_cast<StoredFile&>(file); }
  [[nodiscard]] off_t position() const {
    return offset != nullptr ? get(offset) : stored().position;
  }

  Result move(SystemCall& call, bool writes, const iovec& part) const {
    Transfer transfer(&part, 1, false);
    if (offset == nullptr) return writes ? file.write(call, transfer) : file.read(call, transfer);
    const off_t start = get(offset);
    off_t end = start;
    const Result count = writes ? (stored().write_at(transfer, end), transfer.done())
                                : stored().read_at(transfer, start);
    put(offset, start + transfer.done());
    return count;
  }
};

Result copy_range(SystemCall& call, int from, off_t* from_offset, int to, off_t* to_offset,
                  size_t count, unsigned flags) {
  const Held input(from);
  const Held output(to);
  if (!input || !output) return -EBADF;
  if (flags != 0) return -EINVAL;
  for (const Held* held : {&input, &output}) {
    if (const auto* file = held->as<StoredFile>();
        file != nullptr && inode(file->inode_id).is_folder())
      return -EISDIR;
  }
  if (input->kind != Kind::stored || output->kind != Kind::stored) return -EINVAL;
  if (!input->may_read() || !output->may_write() || (output->flags & O_APPEND) != 0) return -EBADF;
  const CopySide source{*input, from_offset};
  const CopySide target{*output, to_offset};
  const InodeId id = source.stored().inode_id;
  const off_t start = source.position();
  if (start < 0 || target.position() < 0) return -EINVAL;
  count = std::min(count, inode(id).seen_size() - std::min<size_t>(inode(id).seen_size(), start));
  if (id == target.stored().inode_id &&
      static_cast<size_t>(std::abs(target.position() - start)) < count)
    return -EINVAL;
  if (count == 0) return 0;
  acquire(&inode(id));
  const off_t end = start + static_cast<off_t>(count);
  from_offset != nullptr ? put(from_offset, end) : source.stored().position = end;
  return target.move(call, true, {bytes_of(id) + start, count});
}

/// Waits until a page can be read from the one and written to the other.
Result await_both(SystemCall& call, File& source, File& target, bool may_wait) {
  const auto lacks = [](File& file, unsigned events) {
    return (file.events(core::running_thread) & (events | trouble)) == 0;
  };
  for (;;) {
    if (target.kind == Kind::pipe_end && (target.events(0) & POLLERR) != 0)
      return break_pipe(), -EPIPE;
    const bool needs_data = lacks(source, readable) && !source.has_enough(1);
    if (!needs_data && !lacks(target, writable)) return 0;
    File& awaited = needs_data ? source : target;
    if (!may_wait || !awaited.blocks()) return -EAGAIN;
    if (const Result error = call.wait_for(awaited, (needs_data ? readable : writable) | trouble))
      return error;
  }
}

/// Not inlined, so that the page is on the stack only meanwhile.
[[gnu::noinline]] Result splice_page(SystemCall& call, const CopySide& source,
                                     const CopySide& target, size_t most) {
  std::array<char, page_size> page{};
  const Result count = source.move(call, false, {page.data(), std::min(most, page.size())});
  return count <= 0 ? count : target.move(call, true, {page.data(), static_cast<size_t>(count)});
}

Result unless_spliceable(const CopySide& source, const CopySide& target) {
  for (const CopySide* side : {&source, &target}) {
    if (side->offset != nullptr && side->file.kind == Kind::pipe_end) return -ESPIPE;
  }
  if (!source.file.may_read() || !target.file.may_write()) return -EBADF;
  for (const CopySide* side : {&source, &target}) {
    const Kind kind = side->file.kind;
    if (side->offset != nullptr && (kind != Kind::stored || side->position() < 0)) return -EINVAL;
    if (kind == Kind::other || kind > Kind::socket) return -EINVAL;
  }
  const auto is_pipe = [](const File& file) {
    return file.kind == Kind::pipe_end || file.kind == Kind::console;
  };
  const bool appends = target.file.kind == Kind::stored && (target.file.flags & O_APPEND) != 0;
  return (!is_pipe(source.file) && !is_pipe(target.file)) || appends ||
                 share_a_pipe(source.file, target.file)
             ? -EINVAL
             : 0;
}

Result splice_bytes(SystemCall& call, int from, off_t* from_offset, int to, off_t* to_offset,
                    size_t count, unsigned flags) {
  if (count == 0) return 0;
  const Held input(from);
  const Held output(to);
  if (!input || !output) return -EBADF;
  const CopySide source{*input, from_offset};
  const CopySide target{*output, to_offset};
  if (const Result error = unless_spliceable(source, target)) return error;
  Result done = 0;
  while (static_cast<size_t>(done) < count) {
    Result moved = await_both(call, *input, *output, done == 0 && (flags & SPLICE_F_NONBLOCK) == 0);
    if (moved == 0) moved = splice_page(call, source, target, count - done);
    if (moved <= 0) return done > 0 ? done : moved;
    done += moved;
  }
  return done;
}

}  // namespace

void bind_copying(Calls& calls) {
  calls.add<send_file>("sendfile", SYS_sendfile, moves_bytes);
  calls.add<copy_range>("copy_file_range", SYS_copy_file_range, transfers);
  calls.add<splice_bytes>("splice", SYS_splice, transfers);
}

}  // namespace rouse::posix::os
