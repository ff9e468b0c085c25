// Open files on their way through a Unix socket; see SCM_RIGHTS in unix(7).

#include "primitives/system/sockets/socket.hpp"

namespace rouse::posix::os {
namespace {

struct PassedFile {
  /// The bytes that it came with, in the receiver's buffer.
  std::uint32_t begin;
  std::uint32_t end;
  FileId receiver;
  FileId passed;
};

Table<PassedFile, 1024>& passed_files() { return part<Table<PassedFile, 1024>>(Part::parcels); }

}  // namespace

void Socket::attach(Parcel* files, size_t begin) {
  if (files == nullptr) return;
  for (const FileId passed : *files) {
    passed_files().add({static_cast<std::uint32_t>(begin),
                        static_cast<std::uint32_t>(received_.size), id(), passed},
                       "1,024 descriptors on their way");
    ++passed_count_;
  }
  clear(*files);
}

size_t Socket::bytes_through_files() const {
  if (passed_count_ == 0) return received_.size;
  return passed_files().find([&](const PassedFile& each) { return each.receiver == id(); })->end;
}

void Socket::detach(size_t count, Parcel* into) {
  const auto is_taken = [&](const PassedFile& each) {
    return each.receiver == id() && each.begin < count;
  };
  while (PassedFile* taken = passed_count_ > 0 ? passed_files().find(is_taken) : nullptr) {
    const FileId passed = taken->passed;
    passed_files().erase(taken);
    --passed_count_;
    into != nullptr ? void(into->add(passed, "32 descriptors in a message"))
                    : file(passed).let_go();
  }
  if (passed_count_ == 0) return;
  for (PassedFile& later : passed_files()) {
    if (later.receiver == id()) later.begin -= count, later.end -= count;
  }
}

}  // namespace rouse::posix::os
