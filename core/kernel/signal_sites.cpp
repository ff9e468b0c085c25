#include "core/kernel/signal_sites.hpp"

#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {

Id SignalSites::edited(const Snapshot& memory, ThreadId thread, Id request) {
  Request call = process_.request(request);
  if (call.op != Op::signal && call.op != Op::broadcast) return request;
  const std::pair stack{thread, memory[region_of_thread(thread)]};
  if (process_.is_direct() || !by_stack_.contains(stack)) {
    const std::string name = note(process_.backtrace(memory, layout::slot_of_thread(thread)), call);
    // Counting the waiters touches the condition as a signal does, and wakes nobody.
    const Op op = settings_.without_signal.contains(name) ? Op::waiters
                  : settings_.as_signal.contains(name)    ? Op::signal
                                                          : call.op;
    call.op = process_.is_direct() ? op : by_stack_[stack] = op;
  } else {
    call.op = by_stack_[stack];
  }
  return process_.id_of(call);
}

std::string SignalSites::note(const Backtrace& backtrace, const Request& request) {
  const Location location = symbols_.user_location(backtrace);
  const std::vector<std::string> headers = symbols_.headers_behind(backtrace);
  if (location.file.empty() ||
      !std::all_of(headers.begin(), headers.end(), cxx_library::only_wraps_signals))
    return "";
  SignalSite& site = found_[describe(location)];
  site = {location, site.is_broadcast || request.op == Op::broadcast};
  return describe(location);
}

}  // namespace rouse::core
