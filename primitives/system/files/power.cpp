#include "primitives/system/files/power.hpp"

#include "primitives/system/call.hpp"

namespace rouse::posix::os {
namespace {

constexpr size_t largest_synced_file =
    core::layout::synced_contents.size() / std::tuple_size_v<decltype(Tree::inodes)>;
/// Up to so many changes or pages, every mixture of them is tried.
constexpr size_t most_mixed_names = 6;
constexpr size_t most_mixed_pages = 3;

/// It holds its three inodes.
struct NameChange {
  Link after;
  InodeId before;
  /// Whether it is part of the same rename as the one before it.
  bool continues;
  bool is_marked;
};

struct NameLog {
  /// Set while changes are taken back.
  size_t is_closed;
  Table<NameChange, 4096> changes;
};

NameLog& name_log() { return part<NameLog>(Part::unsynced_names); }

char* synced_bytes_of(InodeId id) {
  return core::pointer_to<char>(core::layout::synced_contents.begin + id * largest_synced_file);
}

/// The C library's memcmp would count as the program's access to pages that it may have unmapped.
bool differs_from_synced(InodeId id, size_t begin, size_t end) {
  const char* present = bytes_of(id);
  const char* synced = synced_bytes_of(id);
  int difference = 0;
  for (size_t at = begin; at < end; ++at) difference |= present[at] ^ synced[at];
  return difference != 0;
}

/// The changes that make up one operation with the last of these.
std::span<NameChange> last_operation(std::span<NameChange> changes) {
  size_t first = changes.size() - 1;
  while (changes[first].continues) --first;
  return changes.subspan(first);
}

/// Calls `visit` with each operation, the latest first.
template <class Visit>
void for_each_operation(const Visit& visit) {
  for (std::span rest{name_log().changes.begin(), name_log().changes.end()}; !rest.empty();) {
    const std::span<NameChange> operation = last_operation(rest);
    visit(operation);
    rest = rest.first(rest.size() - operation.size());
  }
}

/// Takes the operations that have a change in the folder out of the log, or for 0 all.
void commit_names(InodeId folder) {
  for_each_operation([&](std::span<NameChange> operation) {
    const bool is_synced =
        folder == 0 || std::ranges::any_of(operation, [&](const NameChange& change) {
          return change.after.folder == folder;
        });
    for (NameChange& change : operation) change.is_marked = is_synced;
  });
  while (NameChange* change =
             name_log().changes.find([](const NameChange& c) { return c.is_marked; })) {
    const std::array held{change->after.inode, change->before, change->after.folder};
    name_log().changes.erase(change);
    for (const InodeId id : held) {
      if (id != 0) let_go(id);
    }
  }
}

/// A later change to one of its names must have been taken back first.
bool can_take_back(std::span<const NameChange> operation) {
  const auto is_kept_later = [&](const NameChange& own) {
    return std::any_of(&operation.back() + 1,
                       std::as_const(name_log()).changes.items.data() + name_log().changes.size,
                       [&](const NameChange& later) {
                         return !later.is_marked && later.after.folder == own.after.folder &&
                                later.after.name() == own.after.name();
                       });
  };
  const Link& last = operation.back().after;
  return std::ranges::none_of(operation, is_kept_later) &&
         linked_as(last.folder, last.name()) == last.inode;
}

void take_back(std::span<NameChange> operation) {
  const Link& named = operation[operation.size() - std::min<size_t>(operation.size(), 2)].after;
  tell_fault(Fault::power, "the %s %s is lost",
             operation.size() > 1 ? "rename to"
             : named.inode != 0   ? "name"
                                  : "removal of",
             named.letters.data());
  for (size_t left = operation.size(); left > 0; --left) {
    NameChange* change = &operation[left - 1];
    const Place place{0, change->after.folder, change->after.inode, change->after.name()};
    if (linked_as(place.folder, place.name) != place.inode) continue;
    change->before != 0 ? add_link(place, change->before) : remove_link(place);
    change->is_marked = true;
  }
  if (operation.size() > 1) inode(named.inode).was_renamed_early = false;
}

/// Of many changes, only the latest few are lost at will, and the others from some point on.
void lose_names() {
  name_log().is_closed = 1;
  size_t seen = 0;
  bool has_kept_any = false;
  for_each_operation([&](std::span<NameChange> operation) {
    const bool may_be_lost =
        (seen++ < most_mixed_names || !has_kept_any) && can_take_back(operation);
    if (may_be_lost && way_of_fault(2) != 0) return take_back(operation);
    has_kept_any = true;
  });
  if (seen > most_mixed_names) assume(core::Assumption::power_cuts, abi::flag::continued);
  commit_names(0);
  name_log().is_closed = 0;
}

/// Whether the page with this place among `count` changed ones is kept. Way 0 keeps none.
bool keeps_page(size_t way, size_t place, size_t count) {
  if (count <= most_mixed_pages) return (way >> place & 1U) != 0;
  const bool is_first = place == 0;
  const bool is_last = place + 1 == count;
  const bool is_early = place < count / 2;
  const std::array kept{false, is_first, is_early, !is_last, !is_first, !is_early, is_last, true};
  return kept[way];
}

void lose_data(InodeId id, const char* name) {
  Inode& file = inode(id);
  const auto has_changed = [&](size_t at) {
    return differs_from_synced(id, at, std::min(at + page_size, file.size));
  };
  size_t count = 0;
  for (size_t at = 0; at < file.size; at += page_size) count += has_changed(at) ? 1 : 0;
  if (count > most_mixed_pages) assume(core::Assumption::power_cuts, abi::flag::continued);
  const size_t mixtures = size_t{1} << std::min(count, most_mixed_pages);
  // The first way keeps all, and one more than there are mixtures also loses the new size.
  const size_t way = way_of_fault(mixtures + (file.size != file.synced_size ? 1 : 0));
  if (way == 0) return;
  const bool loses_size = way == mixtures;
  tell_fault(Fault::power,
             loses_size || way == mixtures - 1 ? "the unsynced data of %s is lost"
                                               : "some unsynced pages of %s are lost",
             name);
  if (file.was_renamed_early) tell({.stage = core::SystemNote::renamed_early, .text = name});
  if (loses_size) resize(id, file.synced_size);
  for (size_t at = 0, place = 0; at < file.size; at += page_size) {
    if (has_changed(at) && (loses_size || !keeps_page(mixtures - 1 - way, place++, count)))
      core::processor::move_bytes(bytes_of(id) + at, synced_bytes_of(id) + at,
                                  std::min(page_size, file.size - at));
  }
}

bool has_data_on_disk(InodeId id) {
  return S_ISREG(inode(id).mode) && inode(id).is_on_disk && !inode(id).is_outside;
}

}  // namespace

void sync_data(InodeId id) {
  if (!may_meet(Fault::power) || !has_data_on_disk(id)) return;
  Inode& file = inode(id);
  if (file.size > largest_synced_file) pass_limit("64 MiB in a file under --faults power");
  core::processor::move_bytes(synced_bytes_of(id), bytes_of(id), file.size);
  if (file.synced_size > file.size)
    core::processor::fill_bytes(synced_bytes_of(id) + file.size, 0, file.synced_size - file.size);
  file.synced_size = file.size;
  file.was_renamed_early = false;
}

void sync_pages(InodeId id, size_t begin, size_t end) {
  if (!may_meet(Fault::power) || !has_data_on_disk(id)) return;
  Inode& file = inode(id);
  end = std::min(end, file.size);
  if (begin == 0 && end == file.size) return sync_data(id);
  if (begin >= end) return;
  if (end > largest_synced_file) pass_limit("64 MiB in a file under --faults power");
  core::processor::move_bytes(synced_bytes_of(id) + begin, bytes_of(id) + begin, end - begin);
  file.synced_size = std::max<size_t>(file.synced_size, file.size);
}

void sync_names(InodeId folder) {
  if (may_meet(Fault::power)) commit_names(folder);
}

void sync_everything() {
  if (!may_meet(Fault::power)) return;
  commit_names(0);
  for (const Link& link : tree().links) sync_data(link.inode);
}

void note_change_of_name(const Place& place, InodeId before, InodeId after) {
  if (!may_meet(Fault::power) || !inode(place.folder).is_on_disk || name_log().is_closed != 0)
    return;
  NameChange& change = name_log().changes.add(
      {{place.folder, after, static_cast<std::uint16_t>(place.name.size()), {}},
       before,
       false,
       false},
      "4,096 unsynced changes to names");
  place.name.copy(change.after.letters.data(), NAME_MAX);
  for (const InodeId id : {place.folder, before, after}) {
    if (id != 0) hold(id);
  }
}

void note_renaming(const Place& place, InodeId id, size_t changes) {
  auto& log = name_log().changes;
  if (!may_meet(Fault::power) || !inode(place.folder).is_on_disk || log.size < changes) return;
  for (NameChange& change : std::span{log.end() - (changes - 1), log.end()})
    change.continues = true;
  Inode& file = inode(id);
  file.was_renamed_early =
      has_data_on_disk(id) && (file.size != file.synced_size || file.size > largest_synced_file ||
                               differs_from_synced(id, 0, file.size));
}

void lose_what_is_unsynced() {
  const Unwatched own_business;
  lose_names();
  for (const Link& link : tree().links) {
    if (!has_data_on_disk(link.inode)) continue;
    if (inode(link.inode).size > largest_synced_file)
      pass_limit("64 MiB in a file under --faults power");
    lose_data(link.inode, link.letters.data());
    sync_data(link.inode);
  }
}

}  // namespace rouse::posix::os
