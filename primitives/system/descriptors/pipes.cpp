// Pipes, as in pipe(7). Linux keeps 16 pages, and adds to the last one only what fits there whole.

#include <sys/syscall.h>

#include <bit>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/signals/signals.hpp"

namespace rouse::posix::os {
namespace {

/// What the two ends share. No descriptor refers to it.
class Pipe final : public File {
 public:
  static constexpr size_t most_pages = 256;

  Pipe() : File(Kind::other, 0) {}

  FileId reader = 0;
  FileId writer = 0;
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
  }

 private:
  char* data() { return buffer() + sizeof(Table<Page, most_pages>); }
  void close() override {
    bytes.drop(data(), bytes.size);
    clear(pages());
  }
};

class PipeEnd final : public File {
 public:
  static constexpr Kind own_kind = Kind::pipe_end;

  PipeEnd(Pipe& shared, int open_flags) : File(own_kind, open_flags), pipe(shared) {
    ++pipe.references;
    (may_write() ? pipe.writer : pipe.reader) = id();
  }

  Pipe& pipe;

  Result read(SystemCall& call, Transfer& transfer) override {
    if (transfer.left() == 0) return 0;
    while (pipe.bytes.size == 0 && pipe.writer != 0) {
      if (const Result error = blocks() ? call.wait_for(*this, readable | trouble) : -EAGAIN)
        return error;
    }
    const bool was_full = pipe.is_full();
    acquire(&pipe);
    pipe.take(transfer);
    if (was_full && !pipe.is_full()) {
      release(&pipe.reader);
      if (pipe.writer != 0) file(pipe.writer).announce(writable);
    }
    return transfer.done();
  }

  Result write(SystemCall& call, Transfer& transfer) override {
    if (transfer.left() == 0) return 0;
    const size_t odd = transfer.left() % page_size;
    auto& pages = pipe.pages();
    if (pipe.reader != 0 && pages.size > 0 && pages.end()[-1].end + odd <= page_size)
      pipe.add(transfer, pages.end()[-1], odd);
    for (Result told = 0;;) {
      if (pipe.reader == 0) return acquire_events(), break_pipe(), transfer.done_or(-EPIPE);
      while (transfer.left() > 0 && !pipe.is_full())
        pipe.add(transfer, pages.add({}, ""), page_size);
      if (std::exchange(told, transfer.done()) != transfer.done()) {
        release(&pipe);
        file(pipe.reader).announce(readable);
      }
      if (transfer.left() == 0) return transfer.done();
      if (const Result error = blocks() ? call.wait_for(*this, writable | trouble) : -EAGAIN)
        return transfer.done_or(error);
      acquire_events();
    }
  }

  unsigned events(ThreadId /*asker*/) override {
    if (may_write()) return (pipe.is_full() ? 0 : writable) | (pipe.reader == 0 ? POLLERR : 0);
    return (pipe.bytes.size > 0 ? readable : 0) | (pipe.writer == 0 ? POLLHUP : 0);
  }
  void acquire_events() override { may_write() ? acquire(&pipe.reader) : acquire(&pipe); }
  void describe(struct stat& status) override {
    status.st_mode = S_IFIFO | S_IRUSR | S_IWUSR;
    status.st_ino = pipe.inode_number();
  }
  Result unread() override { return static_cast<Result>(pipe.bytes.size); }

 private:
  void close() override {
    (may_write() ? pipe.writer : pipe.reader) = 0;
    may_write() ? release(&pipe) : release(&pipe.reader);
    if (const FileId other = pipe.reader + pipe.writer; other != 0) file(other).announce(trouble);
    pipe.let_go();
  }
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
