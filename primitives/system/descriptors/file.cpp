#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {

Transfer::Transfer(const iovec* parts, size_t count) : part_(parts) {
  for (size_t i = 0; i < count; ++i) size_ += parts[i].iov_len;
}

std::span<char> Transfer::next_part(size_t most) {
  if (left() == 0 || most == 0) return {};
  for (; offset_ == part_->iov_len; offset_ = 0) ++part_;
  const std::span<char> part{static_cast<char*>(part_->iov_base) + offset_,
                             std::min(most, part_->iov_len - offset_)};
  offset_ += part.size();
  done_ += part.size();
  return part;
}

size_t Transfer::receive(const char* from, size_t most) {
  size_t count = 0;
  for (std::span<char> part; !(part = next_part(most - count)).empty(); count += part.size()) {
    note_write(part.data(), part.size());
    core::processor::move_bytes(part.data(), from + count, part.size());
  }
  return count;
}

size_t Transfer::send(char* to, size_t most) {
  size_t count = 0;
  for (std::span<char> part; !(part = next_part(most - count)).empty(); count += part.size()) {
    note_read(part.data(), part.size());
    core::processor::move_bytes(to + count, part.data(), part.size());
  }
  return count;
}

void File::let_go() {
  if (--references > 0) return;
  forget_watchers(*this);
  close();
  core::processor::fill_bytes(this, 0, file_slot_size);
  note_free_file_slot();
}

Held::Held(int descriptor) {
  tell({.stage = core::SystemNote::uses, .number = descriptor});
  if (const Descriptor* entry = entry_of(descriptor); entry != nullptr && entry->file != 0) {
    file_ = &file(entry->file);
    ++file_->references;
  }
}

Result install(File& made, int flags, Label label) {
  ++made.references;
  const Result number = give_descriptor(made.id(), (flags & O_CLOEXEC) != 0);
  if (number < 0) {
    made.let_go();
  } else if (label.role != nullptr) {
    tell({core::SystemNote::opens, label.role, number, core::address_of(label.variable),
          label.source});
  }
  return number;
}

}  // namespace rouse::posix::os
