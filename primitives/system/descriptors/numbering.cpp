#include "primitives/system/descriptors/numbering.hpp"

#include <unistd.h>

#include "core/platform/hidden_values.hpp"
#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {
namespace {

constexpr int standard_descriptors = STDERR_FILENO + 1;
/// Each thread makes files in a block of slots of its own. The first block is left to the files
/// that were open before, and the main thread has a large one.
constexpr FileId files_in_block = 32;
constexpr FileId block_of(size_t thread) {
  return thread == 0 ? files_in_block
                     : most_descriptors - (most_file_makers - thread) * files_in_block;
}

}  // namespace

void need_real_descriptors() {
  for (;;) ask(Op::used_hidden, core::hidden::descriptor);
}

Descriptor* entry_of(int descriptor) {
  if (hides_descriptors()) {
    if (const int file = core::hidden::file_named_by(descriptor); file >= 0) {
      if (descriptors()[file].file == 0) need_real_descriptors();
      return &descriptors()[file];
    }
    if (descriptor >= standard_descriptors && descriptor < most_descriptors)
      need_real_descriptors();
  }
  return descriptor >= 0 && descriptor < most_descriptors ? &descriptors()[descriptor] : nullptr;
}

void note_closing(int descriptor) {
  if (marks_descriptors() && descriptor >= 0 && descriptor < most_descriptors)
    note_write(mark_of(descriptor), 1);
}

void fill_entry(Descriptor& entry, FileId file, bool closes_on_exec) {
  entry.file = file;
  entry.closes_on_exec = closes_on_exec;
  if (marks_descriptors()) acquire(mark_of(&entry - descriptors().data()));
}

bool has_free_descriptors(int count) {
  if (hides_descriptors()) return true;
  for (const Descriptor& descriptor : std::span{descriptors()}.first(descriptor_limit())) {
    if (descriptor.file == 0 && --count == 0) return true;
  }
  return false;
}

Result give_descriptor(FileId file, bool closes_on_exec) {
  const bool hides = hides_descriptors();
  int number = 0;
  const int end = hides ? standard_descriptors : descriptor_limit();
  while (number < end && descriptors()[number].file != 0) ++number;
  if (hides && (number < end || file < files_in_block)) need_real_descriptors();
  if (!hides && number == end) return -EMFILE;
  fill_entry(descriptors()[hides ? file : number], file, closes_on_exec);
  // A hidden number must come from memory, or its register would pass for an earlier one.
  const volatile Result result = hides ? core::hidden::descriptor_of(file) : number;
  return result;
}

FileId take_file_slot() {
  System& system = state();
  if (hides_descriptors()) {
    const ThreadId maker = own_id();
    if (maker >= most_file_makers || system.file_limit > files_in_block ||
        block_of(maker) + system.files_made[maker] == block_of(maker + 1))
      need_real_descriptors();
    return block_of(maker) + system.files_made[maker]++;
  }
  FileId id = 1;
  while (id < system.file_limit && is_open(id)) ++id;
  if (id == most_files) pass_limit("2,047 open files");
  system.file_limit = std::max<FileId>(system.file_limit, id + 1);
  return id;
}

void note_free_file_slot() {
  for (FileId& limit = state().file_limit; limit > 1 && !is_open(limit - 1);) --limit;
}

FileId file_slot_after(FileId id) {
  if (id + 1 < state().file_limit) return id + 1;
  for (size_t maker = 0; hides_descriptors() && maker < most_file_makers; ++maker) {
    const FileId next = std::max<FileId>(id + 1, block_of(maker));
    if (next < block_of(maker) + state().files_made[maker]) return next;
  }
  return 0;
}

}  // namespace rouse::posix::os
