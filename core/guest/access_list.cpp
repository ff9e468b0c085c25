#include "core/guest/access_list.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

namespace rouse::core {
namespace {

constexpr std::size_t first_compaction = 4096;

}  // namespace

void normalise(std::vector<Access>& accesses) {
  const auto place = [](const Access& access) {
    return std::tuple(access.kind != AccessKind::free, access.kind, access.begin);
  };
  std::sort(accesses.begin(), accesses.end(),
            [&](const Access& a, const Access& b) { return place(a) < place(b); });
  std::size_t kept = 0;
  for (const Access& access : accesses) {
    Access* last = kept > 0 ? &accesses[kept - 1] : nullptr;
    if (last != nullptr && last->kind == access.kind && access.begin <= last->end()) {
      last->size = static_cast<std::uint32_t>(std::max(last->end(), access.end()) - last->begin);
    } else {
      accesses[kept++] = access;
    }
  }
  accesses.resize(kept);
}

void AccessList::clear() {
  accesses_.clear();
  after_free_ = 0;
  has_allocation_ = false;
  compact_at_ = first_compaction;
}

bool AccessList::add(const Access& access) {
  std::uint32_t& recent =
      recent_[(access.begin / 32 * 8 + static_cast<unsigned>(access.kind)) % recent_.size()];
  for (const std::size_t index : {std::size_t{recent}, accesses_.size() - 1}) {
    if (index >= accesses_.size() || index < after_free_ || access.kind == AccessKind::free)
      continue;
    Access& known = accesses_[index];
    if (known.kind != access.kind || access.begin < known.begin || access.begin > known.end())
      continue;
    if (access.end() <= known.end()) return false;
    known.size = static_cast<std::uint32_t>(access.end() - known.begin);
    return true;
  }
  if (accesses_.size() >= compact_at_) {
    compact();
    compact_at_ = 2 * accesses_.size() + first_compaction;
  }
  recent = static_cast<std::uint32_t>(accesses_.size());
  accesses_.push_back(access);
  has_allocation_ = has_allocation_ || access.kind == AccessKind::allocate;
  if (access.kind == AccessKind::free) after_free_ = accesses_.size();
  return true;
}

[[gnu::noinline]] void AccessList::compact() {
  std::map<Address, Address> freed_later;
  std::map<Address, Access*> transients;
  for (std::size_t i = std::exchange(after_free_, 0); i-- > 0;) {
    Access& access = accesses_[i];
    if (access.kind == AccessKind::free) {
      freed_later[access.begin] = std::max(freed_later[access.begin], access.end());
      // This free may end a block of an earlier run, whose history it must meet.
      for (auto later = transients.lower_bound(access.begin);
           later != transients.end() && later->first < access.end(); ++later)
        later->second->size = 0;
    } else if (const auto after = freed_later.upper_bound(access.begin);
               after != freed_later.begin() && access.end() <= std::prev(after)->second) {
      if (access.kind == AccessKind::machine_read) access.kind = AccessKind::last_read;
      if (access.begins_a_life()) {
        access.kind = AccessKind::transient;
        transients[access.begin] = &access;
      } else if (access.kind != AccessKind::last_read) {
        access.size = 0;
      }
    }
  }
  std::erase_if(accesses_, [](const Access& access) { return access.size == 0; });
  if (accesses_.size() > 1) normalise(accesses_);
}

std::span<const Access> AccessList::finish(Range dead, bool is_canonical) {
  bool has_dead = false;
  for (Access& access : accesses_) {
    if (!dead.contains(access.begin) || access.end() > dead.end || access.kind == AccessKind::leave)
      continue;
    access.size = 0;
    has_dead = true;
  }
  const bool is_sorted = is_canonical || after_free_ != 0;
  if (is_sorted) {
    compact();
  } else if (has_dead) {
    std::erase_if(accesses_, [](const Access& access) { return access.size == 0; });
  }
  if (has_allocation_ && !is_sorted)
    std::partition(accesses_.begin(), accesses_.end(),
                   [](const Access& access) { return !access.begins_a_life(); });
  return accesses_;
}

}  // namespace rouse::core
