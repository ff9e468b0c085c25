#include "primitives/system/descriptors/file.hpp"

#include "primitives/system/memory/protection.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {

Transfer::Transfer(const iovec* parts, size_t count, bool is_programs)
    : part_(parts), is_programs_(is_programs) {
  for (size_t i = 0; i < count; ++i) size_ += parts[i].iov_len;
}

bool Transfer::starts_in_forbidden_page(bool receives) const {
  if (!rights::are_checked || left() == 0) return false;
  const Address first = core::address_of(Transfer(*this).next_part(1).data());
  return rights::forbid(denials_at(first), receives);
}

void Transfer::offer_shortfall(size_t count) {
  count = std::min(count, left());
  if (count < 2 || !strikes(Fault::short_transfer)) return;
  const std::array lengths{size_t{1}, count - 1, count / 2};
  const size_t length = lengths[way_of_fault(std::min(count - 1, lengths.size()))];
  tell_fault(Fault::short_transfer, "only %zu of %zu bytes are moved", length, count);
  size_ = done_ + length;
}

std::span<char> Transfer::next_part(size_t most) {
  if (left() == 0 || most == 0) return {};
  for (; offset_ == part_->iov_len; offset_ = 0) ++part_;
  const std::span<char> part{static_cast<char*>(part_->iov_base) + offset_,
                             std::min({most, left(), part_->iov_len - offset_})};
  offset_ += part.size();
  done_ += part.size();
  return part;
}

size_t Transfer::receive(const char* from, size_t most) {
  size_t count = 0;
  for (std::span<char> part; !(part = next_part(most - count)).empty(); count += part.size()) {
    if (is_programs_) note_write(part.data(), part.size());
    core::processor::move_bytes(part.data(), from + count, part.size());
  }
  return count;
}

size_t Transfer::send(char* to, size_t most) {
  size_t count = 0;
  for (std::span<char> part; !(part = next_part(most - count)).empty(); count += part.size()) {
    if (is_programs_) note_read(part.data(), part.size());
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
  const Descriptor* entry = entry_of(descriptor);
  if (entry == nullptr) return;
  if (marks_descriptors()) note_read(mark_of(descriptor), 1);
  if (entry->file != 0) take(file(entry->file));
}

void Held::take(File& held) {
  file_ = &held;
  ++held.references;
  if (abilities.forks) running_task().held.add(held.id(), "4 files in one call");
}

Held::~Held() {
  if (file_ == nullptr) return;
  if (auto& held = running_task().held; abilities.forks) held.erase(held.end() - 1);
  file_->let_go();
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
