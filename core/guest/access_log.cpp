#include "core/guest/access_log.hpp"

#include <algorithm>
#include <tuple>

#include "core/memory/size_class.hpp"
#include "core/platform/access_hooks.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {
namespace {

using abi::word;

/// A thread that reads this often with nothing new and no write may be waiting for a plain
/// variable. If it is not, the scheduling point that it gets does no harm.
constexpr std::size_t idle_reads_per_step = 100'000;
constexpr std::size_t first_compaction = 4096;

Request named(Op op, const Access& access, Word other, Word value, std::string_view text) {
  return {op, word(access.begin), other, value, address_of(text.data()), text.size()};
}

}  // namespace

void normalise(std::vector<Access>& accesses) {
  std::sort(accesses.begin(), accesses.end(), [](const Access& a, const Access& b) {
    return std::tie(a.kind, a.begin) < std::tie(b.kind, b.begin);
  });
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

AccessLog::AccessLog(const Program& program) : program_(program) {
  access_hooks::listen(
      [](void* log, const Access& access, bool is_resumed) {
        return static_cast<AccessLog*>(log)->on_access(access, is_resumed);
      },
      this);
}

void AccessLog::begin_run(const Snapshot* running, std::optional<Access> sought) {
  running_ = running;
  sought_ = sought;
  accesses_.clear();
  compact_at_ = first_compaction;
  idle_reads_ = 0;
}

std::span<const Access> AccessLog::end_run() {
  if (accesses_.size() > 1) normalise(accesses_);
  return accesses_;
}

std::optional<Request> AccessLog::on_access(const Access& access, bool is_resumed) {
  if (access.size == 0) return std::nullopt;
  if (layout::in_heap(access.begin)) {
    const SizeClass size_class = SizeClass::holding(access.begin);
    const std::size_t tag = size_class.tag(access.begin);
    if (tag == 0) {
      return named(Op::fail, access, word(+"{thread} {text} heap memory that has been freed"),
                   word(Verdict::use_after_free), access.writes() ? "writes" : "uses");
    }
    if ((access.begin & (size_class.slot_size - 1)) + access.size >= tag) {
      return named(Op::fail, access, word(+"{thread} {text} past the end of a heap block"),
                   word(Verdict::crash), access.writes() ? "writes" : "reads");
    }
  }
  if (running_ != nullptr && layout::in_stack(access.begin) &&
      (*running_)[region_of_slot(layout::slot_at(access.begin))] == 0) {
    return named(Op::fail, access, word(+"{thread} uses the stack of a thread that has finished"),
                 word(Verdict::use_after_free), {});
  }
  const auto holds_it = [&](const Range& range) { return range.contains(access.begin); };
  if (!program_.is_instrumented || *pointer_to<int>(layout::thread_data(running_slot)) > 0 ||
      std::any_of(program_.unchecked.begin(), program_.unchecked.end(), holds_it)) {
    return std::nullopt;
  }
  if (sought_ && sought_->kind == access.kind && sought_->overlaps(access)) {
    return named(Op::trapped, access, 0, 0, {});
  }
  if (!racing_.empty() && is_racing(access)) {
    if (is_resumed) return std::nullopt;
    return named(Op::access, access, access.size, access.writes() ? 0 : abi::flag::read_only,
                 access.writes() ? "write" : "read");
  }
  idle_reads_ = add(access) || access.writes() ? 0 : idle_reads_ + 1;
  if (idle_reads_ < idle_reads_per_step) return std::nullopt;
  return Request{Op::yield, 0, 0, 0, 0, 0};
}

bool AccessLog::is_racing(const Access& access) const {
  const auto word = racing_.lower_bound(access.begin & ~word_mask);
  return access.is_plain() && word != racing_.end() && *word < access.end();
}

/// Returns whether the access may be new.
bool AccessLog::add(const Access& access) {
  std::uint32_t& recent =
      recent_[(access.begin / 32 * 2 + (access.writes() ? 1 : 0)) % recent_.size()];
  for (const std::size_t index : {std::size_t{recent}, accesses_.size() - 1}) {
    if (index >= accesses_.size()) continue;
    Access& known = accesses_[index];
    if (known.kind != access.kind || access.begin < known.begin || access.begin > known.end())
      continue;
    if (access.end() <= known.end()) return false;
    known.size = static_cast<std::uint32_t>(access.end() - known.begin);
    return true;
  }
  if (accesses_.size() >= compact_at_) {
    normalise(accesses_);
    compact_at_ = 2 * accesses_.size() + first_compaction;
  }
  recent = static_cast<std::uint32_t>(accesses_.size());
  accesses_.push_back(access);
  return true;
}

}  // namespace rouse::core
