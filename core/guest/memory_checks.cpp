#include "core/guest/memory_checks.hpp"

#include "core/guest/circumstances.hpp"
#include "core/guest/inspection.hpp"
#include "core/guest/page_rights.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/stack_switches.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {
namespace {

using abi::word;

Request failing(const Access& access, Verdict verdict, const char* sentence,
                std::string_view text = {}) {
  return {Op::fail,      word(access.begin),      word(sentence),
          word(verdict), address_of(text.data()), text.size()};
}

/// The pattern that a wild address has been made from, or 0.
std::uint32_t poison_behind(Address address) {
  const auto upper = static_cast<std::uint32_t>(address >> 32U);
  return poison::is_reported && poison::is_pattern(upper) ? upper : 0;
}

[[gnu::noinline]] std::optional<Request> check_pages(const Access& access) {
  if (!access.is_plain() && !access.is_atomic()) return std::nullopt;
  for (Address at = access.begin; at < access.end(); at = layout::page_end(at + 1)) {
    if (const auto denials = page_rights::inspect(at);
        page_rights::forbid(denials, access.writes()))
      return Request{page_rights::fault, word(at), denials, word(access.writes()), 0, 0};
  }
  return std::nullopt;
}

}  // namespace

void MemoryChecks::begin_run(const Snapshot* running) {
  running_ = running;
  if (running != nullptr) return;
  // A check reads stacks, and which pages a remembered run reads must not depend on earlier runs.
  translator::revoke_clearances();
  extents_.forget_frame();
}

std::optional<Request> MemoryChecks::check(const ObservedAccess& observed) {
  const Access& access = observed.access;
  if (const std::uint32_t pattern = poison_behind(access.begin))
    return poison::failure(pattern, "takes an address or an index from");
  if (auto fault = page_rights::are_checked ? check_pages(access) : std::nullopt) return fault;
  const bool is_in_heap = layout::in_heap(access.begin);
  const bool is_in_stack = layout::in_stack(access.begin);
  if (auto failure = is_in_heap    ? check_heap(observed)
                     : is_in_stack ? check_stack(observed)
                                   : std::nullopt)
    return failure;
  if (!observed.is_span) return std::nullopt;
  if (auto failure = is_in_heap ? std::nullopt : check_span(observed)) return failure;
  if (access.kind == AccessKind::write && (is_in_heap || is_in_stack)) {
    translator::note_inspection({access.begin, access.begin + 1});
    translator::note_inspection({access.end() - 1, access.end()});
    poison::spoil_edges({access.begin, access.end()});
  }
  return std::nullopt;
}

std::optional<Request> MemoryChecks::check_heap(const ObservedAccess& observed) const {
  const Access& access = observed.access;
  if (access.kind == AccessKind::extent) return std::nullopt;
  const SizeClass size_class = SizeClass::holding(access.begin);
  const std::size_t tag = inspected_tag(access.begin);
  // No block has ever lain in the word that holds the tag.
  if (tag == 0 && access.begin >= size_class.tag_address(access.begin) &&
      circumstances.edition.has(Check::extents))
    return failing(access, Verdict::crash, "{thread} {text} before the start of a heap block",
                   access.writes() ? "writes" : "reads");
  if (tag == 0) {
    return failing(access, Verdict::use_after_free,
                   "{thread} {text} heap memory that has been freed",
                   access.writes() ? "writes" : "uses");
  }
  // Hand-tuned loops read whole words and vectors, and ignore what lies past the end.
  const bool may_read_on =
      observed.maker == Maker::prebuilt && !access.writes() && access.size <= line_size;
  const std::size_t end =
      (access.begin & (size_class.slot_size - 1)) + (may_read_on ? 1 : access.size);
  const char* verb = access.writes() ? "writes" : "reads";
  if (end >= tag)
    return failing(access, Verdict::crash, "{thread} {text} past the end of a heap block", verb);
  SizeClass::Tag& spare = size_class.spare(access.begin);
  if (end + spare < tag || access.kind == AccessKind::free) return std::nullopt;
  // Prebuilt code does not say when it makes a vector grow.
  if (observed.maker == Maker::prebuilt ||
      (observed.maker != Maker::program && program_.has_prebuilt_code)) {
    if (access.writes()) spare = 0;
    return std::nullopt;
  }
  return failing(access, Verdict::crash, "{thread} {text} beyond the size of {vector}", verb);
}

std::optional<Request> MemoryChecks::check_span(const ObservedAccess& observed) {
  const Access& access = observed.access;
  if (access.size == 1 || !(access.is_plain() || access.kind == AccessKind::extent))
    return std::nullopt;
  frames::Position position{observed.code, observed.stack_pointer, observed.frame_pointer};
  if (observed.is_announced) {
    position.code = *pointer_to<Address>(position.stack_pointer) - 1;
    position.stack_pointer += sizeof(Address);
  }
  Clearance unused;
  return extents_.check({{access.begin, access.end()}, {access.begin, 0}, true, position}, unused);
}

bool MemoryChecks::is_finished(layout::Slot owner, Address in_its_stack) {
  // A forked process has a copy of each stack, which is cleared when a thread of its own ends.
  if (running_process != 0) return inspected_stack_pointer(owner) == 0;
  if (running_ == nullptr) return memory_.touch(in_its_stack) == OwnedMemory::Touch::dead_stack;
  const Placement placement = running_->placement(owner);
  return !placement.has_started || placement.process != 0;
}

std::optional<Request> MemoryChecks::check_stack(const ObservedAccess& observed) {
  const Access& access = observed.access;
  const layout::Slot owner = layout::slot_at(access.begin);
  Address bottom = observed.is_announced ? observed.stack_pointer : 0;
  if (const Address floor = stack_switches::floor_of(running_slot))
    bottom = std::min(bottom, floor);
  if (owner != running_slot) {
    // The owner's page is touched before any test of it, so that a remembered run depends on that
    // page.
    if (is_finished(owner, access.begin))
      return failing(access, Verdict::use_after_free,
                     "{thread} uses the stack of a thread that has finished");
    bottom = inspected_stack_pointer(owner);
    if (access.begin >= bottom && program_.is_instrumented && access.kind != AccessKind::extent &&
        (extents_.ended_in(access.begin / line_size * line_size) >> access.begin % line_size &
         1U) != 0) {
      return failing(
          access, Verdict::use_after_free,
          "{thread} {text} a local variable on the stack of {owner} whose life has ended",
          access.writes() ? "writes" : "reads");
    }
  }
  if (access.begin >= bottom || !circumstances.edition.has(Check::variable_lifetimes))
    return std::nullopt;
  return failing(access, Verdict::use_after_free,
                 "{thread} {text} a local variable of a function that has returned",
                 access.writes() ? "writes" : "reads");
}

}  // namespace rouse::core
