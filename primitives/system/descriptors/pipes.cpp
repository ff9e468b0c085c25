// Pipes, as in pipe(7) and fifo(7). Linux keeps 16 pages, and adds to the last one only what fits
// there whole.

#include <sys/syscall.h>

#include <bit>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/files/tree.hpp"
#include "primitives/system/signals/signals.hpp"

namespace rouse::posix::os {
namespace {

/// What the ends share. No descriptor refers to it.
class Pipe final : public File {
 public:
  static constexpr size_t most_pages = 256;

  explicit Pipe(InodeId named = 0) : File(Kind::other, 0), name(named) {
    if (name != 0) hold(name), inode(name).pipe = id();
  }

  /// The inode of a named pipe, which can have any number of ends.
  const InodeId name;
  std::uint16_t readers = 0;
  std::uint16_t writers = 0;
  /// The first end. Each leads to the next.
  FileId ends = 0;
  size_t capacity = 16;
  Queue bytes;

  struct Page {
    std::uint16_t begin;
    std::uint16_t end;
  };
  Table<Page, most_pages>& pages() { return *reinterpret_cast<Table<Page, most_pages>*>(buffer()); }
  bool is_full() { return pages().size >= capacity; }

  void take(Transfer& transfer) {
    size_t count = transfer.receive(data(), bytes.size);
    bytes.drop(data(), count);
    while (count > 0) {
      Page& first = *pages().begin();
      const size_t part = std::min<size_t>(count, first.end - first.begin);
      count -= part;
      first.begin += part;
      if (first.begin == first.end) pages().erase(&first);
    }
  }
  void add(Transfer& transfer, Page& page, size_t most) {
    const size_t count = transfer.send(data() + bytes.size, most);
    bytes.size += count;
    page.end += count;
    // A page that another file has lent takes no more.
    if (!transfer.is_programs()) page = {static_cast<std::uint16_t>(page_size - count), page_size};
  }

 private:
  char* data() { return buffer() + sizeof(Table<Page, most_pages>); }
  void close() override {
    bytes.drop(data(), bytes.size);
    clear(pages());
    if (name != 0) inode(name).pipe = 0, os::let_go(name);
  }
};

class PipeEnd final : public File {
 public:
  static constexpr Kind own_kind = Kind::pipe_end;

  PipeEnd(Pipe& shared, int open_flags) : File(own_kind, open_flags), pipe(shared) {
    ++pipe.references;
    pipe.readers += may_read() ? 1 : 0;
    pipe.writers += may_write() ? 1 : 0;
    next_ = std::exchange(pipe.ends, id());
    for_each_partner([&](PipeEnd& other) { has_had_partner = other.has_had_partner = true; });
  }

  Pipe& pipe;
  /// Whether the other side has been open at any time since this end was.
  bool has_had_partner = false;

  Result read(SystemCall& call, Transfer& transfer) override {
    if (transfer.left() == 0) return 0;
    while (pipe.bytes.size == 0 && pipe.writers != 0) {
      if (const Result error = blocks() ? call.wait_for(*this, readable | trouble) : -EAGAIN)
        return error;
    }
    const bool was_full = pipe.is_full();
    acquire(&pipe);
    if (std::min(transfer.left(), pipe.bytes.size) > PIPE_BUF)
      transfer.offer_shortfall(pipe.bytes.size);
    pipe.take(transfer);
    if (was_full && !pipe.is_full()) {
      release(&pipe.readers);
      for_each_partner([](PipeEnd& other) { other.announce(writable); });
    }
    return transfer.done();
  }

  Result write(SystemCall& call, Transfer& transfer) override {
    if (transfer.left() == 0) return 0;
    // Smaller writes are atomic, and programs rightly read them whole too.
    if (transfer.left() > PIPE_BUF) transfer.offer_shortfall(transfer.left());
    const size_t odd = transfer.left() % page_size;
    auto& pages = pipe.pages();
    if (transfer.is_programs() && pipe.readers != 0 && pages.size > 0 &&
        pages.end()[-1].end + odd <= page_size)
      pipe.add(transfer, pages.end()[-1], odd);
    for (Result told = 0;;) {
      if (pipe.readers == 0) return acquire(&pipe.readers), break_pipe(), transfer.done_or(-EPIPE);
      while (transfer.left() > 0 && !pipe.is_full())
        pipe.add(transfer, pages.add({}, ""), page_size);
      if (std::exchange(told, transfer.done()) != transfer.done()) {
        release(&pipe);
        for_each_partner([](PipeEnd& other) { other.announce(readable); });
      }
      if (transfer.left() == 0) return transfer.done();
      if (const Result error = blocks() ? call.wait_for(*this, writable | trouble) : -EAGAIN)
        return transfer.done_or(error);
      acquire(&pipe.readers);
    }
  }

  unsigned events(ThreadId /*asker*/) override {
    unsigned found = has_had_partner ? unblocked : 0;
    if (may_write()) found |= (pipe.is_full() ? 0 : writable) | (pipe.readers == 0 ? POLLERR : 0);
    if (may_read())
      found |= (pipe.bytes.size > 0 ? readable : 0) |
               (pipe.writers == 0 && has_had_partner ? POLLHUP : 0);
    return found;
  }
  /// A named pipe that has had no writer shows no event, though a read of it would not wait.
  bool has_enough(std::uint64_t amount) override {
    return pipe.bytes.size >= amount || pipe.writers == 0;
  }
  void acquire_events() override {
    if (may_write()) acquire(&pipe.readers);
    if (may_read()) acquire(&pipe);
  }
  void describe(struct stat& status) override {
    if (pipe.name != 0) return describe_inode(pipe.name, status);
    status.st_mode = S_IFIFO | S_IRUSR | S_IWUSR;
    status.st_ino = pipe.inode_number();
  }
  Result unread() override { return static_cast<Result>(pipe.bytes.size); }

 private:
  static PipeEnd& end(FileId id) { return static_cast<PipeEnd&>(file(id)); }
  /// Calls `visit` with each end that goes the other way. One for both ways is its own partner.
  template <class Visit>
  void for_each_partner(const Visit& visit) {
    for (FileId other = pipe.ends; other != 0; other = end(other).next_) {
      if ((may_read() && end(other).may_write()) || (may_write() && end(other).may_read()))
        visit(end(other));
    }
  }
  void close() override {
    FileId* link = &pipe.ends;
    while (*link != id()) link = &end(*link).next_;
    *link = next_;
    if (may_write()) --pipe.writers, release(&pipe);
    if (may_read()) --pipe.readers, release(&pipe.readers);
    if ((pipe.readers == 0) != (pipe.writers == 0))
      for_each_partner([](PipeEnd& other) { other.announce(trouble); });
    pipe.let_go();
  }

  FileId next_;
};

Result open_pipe_with_flags(SystemCall& /*call*/, int* ends, int flags) {
  if ((flags & O_DIRECT) != 0) refuse("opens a pipe for packets");
  if ((flags & ~(O_CLOEXEC | O_NONBLOCK)) != 0) return -EINVAL;
  if (!has_free_descriptors(2)) return -EMFILE;
  Pipe& pipe = make_file<Pipe>();
  for (const int mode : {O_RDONLY, O_WRONLY}) {
    const Label label{mode == O_RDONLY ? "the read end of" : "the write end of",
                      Label::Source::pipe_end, ends};
    put(&ends[mode], static_cast<int>(install(make_file<PipeEnd>(pipe, mode | (flags & O_NONBLOCK)),
                                              flags, label)));
  }
  return 0;
}

Result open_pipe(SystemCall& call, int* ends) { return open_pipe_with_flags(call, ends, 0); }

}  // namespace

Result open_named_pipe(SystemCall& call, InodeId id, int flags, int kept_flags, const char* path) {
  auto* known = inode(id).pipe != 0 ? static_cast<Pipe*>(&file(inode(id).pipe)) : nullptr;
  if ((flags & (O_ACCMODE | O_NONBLOCK)) == (O_WRONLY | O_NONBLOCK) &&
      (known == nullptr || known->readers == 0))
    return -ENXIO;
  auto& end = make_file<PipeEnd>(known != nullptr ? *known : make_file<Pipe>(id), kept_flags);
  const Held held(end);
  // An open that has waited comes after the one that let it go on.
  release(&end.pipe.name);
  Result result = 0;
  while (result == 0 && end.blocks() && !end.has_had_partner)
    result = call.wait_for(end, unblocked);
  if (result == 0 && end.has_had_partner) acquire(&end.pipe.name);
  return result == 0 ? install(end, flags, {path}) : result;
}

long make_pipe(int* ends, int flags) { return Entry<open_pipe_with_flags>::call(ends, flags); }

bool share_a_pipe(File& one, File& other) {
  return one.kind == Kind::pipe_end && other.kind == Kind::pipe_end &&
         &static_cast<PipeEnd&>(one).pipe == &static_cast<PipeEnd&>(other).pipe;
}

Result size_pipe(File& end, bool changes, unsigned bytes) {
  if (end.kind != PipeEnd::own_kind) return -EBADF;
  Pipe& pipe = static_cast<PipeEnd&>(end).pipe;
  if (changes) {
    const size_t pages = std::bit_ceil((std::max<size_t>(bytes, 1) + page_size - 1) / page_size);
    if (pages > Pipe::most_pages) return -EPERM;
    if (pages < pipe.pages().size) return -EBUSY;
    pipe.capacity = pages;
  }
  return static_cast<Result>(pipe.capacity * page_size);
}

void bind_pipes(Calls& calls) {
  calls.add<open_pipe>("pipe", SYS_pipe);
  calls.add<open_pipe_with_flags>("pipe2", SYS_pipe2);
}

}  // namespace rouse::posix::os
