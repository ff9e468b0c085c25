#include "core/guest/filtered_lines.hpp"

#include <bit>
#include <optional>
#include <utility>

#include "core/guest/inspection.hpp"
#include "core/guest/page_rights.hpp"
#include "core/guest/plain_points.hpp"

namespace rouse::core {
namespace {

namespace filter = access_filter;

/// An entry that was emptied during a run, and so is in the list of entries already. No address
/// has this number.
constexpr Address vacated = ~Address{0};

bool is_watched(const filter::Entry* entry) {
  return address_of(entry) - address_of(&filter::watched) < filter::table_bytes;
}

ByteMask bytes_within(const std::vector<Range>& ranges, Address line) {
  ByteMask bytes = 0;
  for (const Range& range : ranges) bytes |= filter::bytes_within(range, line);
  return bytes;
}

ByteMask allocated_in(Address line) {
  const SizeClass size_class = SizeClass::holding(line);
  ByteMask bytes = 0;
  for (Address slot = line & ~(size_class.slot_size - 1); slot < line + line_size;
       slot += size_class.slot_size) {
    if (const std::size_t tag = inspected_tag(slot); tag != 0)
      bytes |= filter::bytes_within({slot, slot + tag - 1 - size_class.spare(slot)}, line);
  }
  return bytes;
}

}  // namespace

ByteMask FilteredLines::forbidden_in(Address line) const {
  if (page_rights::inspect(line) != 0 || plain_points::outlives_process(line)) return ~ByteMask{0};
  const ByteMask steps = words_.bytes_in(line);
  if (layout::in_heap(line)) return steps | ~allocated_in(line);
  if (!layout::in_stack(line)) return steps | bytes_within(program_.standard_streams, line);
  const layout::Slot owner = layout::slot_at(line);
  if (owner == running_slot) return steps;
  return steps | extents_.ended_in(line) |
         filter::bytes_within({0, inspected_stack_pointer(owner)}, line);
}

ByteMask FilteredLines::checked_in(Address line) {
  if (layout::arena.contains(line) || checked_.contains(line) ||
      layout::file_contents.contains(line))
    return ~ByteMask{0};
  const ByteMask bytes =
      bytes_within(program_.globals, line) & ~bytes_within(program_.unchecked, line);
  const auto holds_line = [&](const Range& range) { return range.contains(line); };
  if (const auto globals = std::ranges::find_if(program_.globals, holds_line);
      globals != program_.globals.end() &&
      std::ranges::none_of(program_.unchecked, [&](const Range& range) {
        return range.begin < globals->end && globals->begin < range.end;
      }))
    checked_ = *globals;
  return bytes;
}

bool FilteredLines::admit(const access_hooks::ObservedAccess& observed) {
  const Access& access = observed.access;
  const Address line = access.begin / line_size * line_size;
  const std::optional<filter::Use> use = filter::use_of(access.kind, observed.maker);
  if (!use || filter::active == &filter::empty || access.end() > line + line_size ||
      observed.is_volatile || line == 0)
    return false;
  filter::Entry& entry = filter::entry_in(*filter::active, line);
  if (entry.number != line / line_size) {
    if (entry.number == 0) entries_.push_back(&entry);
    evict(entry, filter::active == &filter::watched);
    entry = {line / line_size, 0, {}};
  }
  // A block may have been allocated in the line since it was entered.
  entry.forbidden = forbidden_in(line);
  const ByteMask bytes = filter::bytes_within({access.begin, access.end()}, line);
  if ((bytes & entry.forbidden) != 0) return false;
  entry.used[*use] |= bytes;
  return true;
}

void FilteredLines::evict(filter::Entry& entry, bool is_watched) {
  const Address number = std::exchange(entry.number, vacated);
  if (number == 0 || number == vacated || !is_watched) return;
  const Address line = number * line_size;
  const ByteMask checked = checked_in(line);
  auto& used = entry.used;
  used[filter::unannounced_read] &= ~(used[filter::read] | used[filter::write]);
  if (((used[filter::machine_read] | used[filter::machine_write]) & checked) != 0)
    words_.note_machine_code();
  unsigned uses = 0;
  for (std::size_t use = 0; use < used.size(); ++use) uses |= (used[use] != 0 ? 1U : 0U) << use;
  for (; uses != 0; uses &= uses - 1) {
    const int use = std::countr_zero(uses);
    for (ByteMask bytes = used[use] & checked; bytes != 0;) {
      const int first = std::countr_zero(bytes);
      const auto size = static_cast<std::uint32_t>(std::countr_one(bytes >> first));
      accesses_.add(Access{line + first, size, filter::kinds_by_use[use]});
      bytes &= bytes + (ByteMask{1} << first);
    }
  }
}

void FilteredLines::flush() {
  for (filter::Entry* entry : entries_) {
    evict(*entry, is_watched(entry));
    entry->number = 0;
  }
  entries_.clear();
}

void FilteredLines::flush(Range block) {
  if (block.size() / line_size > entries_.size()) return flush();
  for (Address number = block.begin / line_size; number * line_size < block.end; ++number) {
    for (filter::Table* table : {&filter::watched, &filter::exempt}) {
      if (filter::Entry& entry = filter::entry_in(*table, number * line_size);
          entry.number == number)
        evict(entry, table == &filter::watched);
    }
  }
}

}  // namespace rouse::core
