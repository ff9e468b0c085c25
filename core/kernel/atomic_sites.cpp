#include "core/kernel/atomic_sites.hpp"

#include <algorithm>

#include "core/image/code_marks.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {

const AtomicSites::Site& AtomicSites::site_of(ThreadId thread) {
  const std::uint64_t stack =
      std::uint64_t{thread} << 32U | state_.memory[region_of_thread(thread)];
  if (const auto known = by_stack_.find(stack); !process_.is_direct() && known != by_stack_.end())
    return *known->second;
  const Backtrace backtrace = process_.backtrace(state_.memory, layout::slot_of_thread(thread));
  std::vector<Address> code;
  for (const Frame& frame : backtrace) code.push_back(frame.code);
  const auto [entry, is_new] = by_code_.try_emplace(std::move(code));
  if (is_new) {
    const std::string header = symbols_.library_behind(backtrace);
    const Location& location = symbols_.user_location(backtrace);
    const auto is_barrier = [&](const Frame& frame) {
      const Image* image = image_at(process_.program().images, frame.code);
      return image != nullptr && is_full_barrier_at(*image, frame.code);
    };
    entry->second = {header.empty(),
                     symbols_.library_call(backtrace).ends_with("stop_requested") ||
                         cxx_library::is_atomic_pointer(header),
                     std::ranges::any_of(backtrace, is_barrier), location};
  }
  if (!process_.is_direct()) by_stack_[stack] = &entry->second;
  return entry->second;
}

Id AtomicSites::edited(ThreadId thread, Id request) {
  namespace flag = abi::flag;
  Request call = process_.request(request);
  const bool is_atomic = (call.op == Op::access || call.op == Op::commit) && call.has(flag::atomic);
  if (!is_atomic && call.op != Op::fence) return request;
  const Site& site = site_of(thread);
  if (!site.is_users || site.location.file.empty()) return request;
  const std::string name = describe(site.location);
  OrderSite& noted = found_[name];
  noted.location = site.location;
  noted.is_fence = call.op == Op::fence;
  noted.is_seq_cst |= !call.has(flag::weak_order);
  noted.acquires |= !call.has(flag::write_only | flag::no_acquire);
  noted.releases |= !call.has(flag::read_only | flag::no_release);
  const auto weaker = settings_.as_order.find(name);
  if (weaker == settings_.as_order.end()) return request;
  call.value |= flag::of_order(weaker->second);
  if (call.has(flag::may_commit)) call.value |= flag::succeeds_weakly;
  return process_.id_of(call);
}

}  // namespace rouse::core
