// getrlimit(2). Only the limit on descriptors has an effect, since no allocation fails.

#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

rlimit limit_on(int resource) {
  if ((process_data().changed_limits >> resource & 1U) != 0) return process_data().limits[resource];
  if (resource == RLIMIT_NOFILE) return {most_descriptors, most_descriptors};
  return {resource == RLIMIT_STACK ? core::layout::usual_stack_size : RLIM_INFINITY, RLIM_INFINITY};
}

bool is_resource(int resource) { return resource >= 0 && resource < RLIMIT_NLIMITS; }

void step_on_limits(Word use) {
  ask(Op::access, &process_data().limits, 0, orders_nothing | abi::flag::unless_alone | use);
}

}  // namespace

int read_limit(int resource, rlimit* limit) {
  if (!is_resource(resource)) return errno_status(EINVAL);
  if (os::abilities.sets_limits) step_on_limits(abi::flag::read_only);
  put(limit, limit_on(resource));
  return 0;
}

int change_limit(int resource, const rlimit* limit) {
  note_read(limit, sizeof *limit);
  const rlimit wanted = *limit;
  if (!is_resource(resource) || wanted.rlim_cur > wanted.rlim_max) return errno_status(EINVAL);
  step_on_limits(0);
  if (wanted.rlim_max > limit_on(resource).rlim_max) return errno_status(EPERM);
  process_data().limits[resource] = wanted;
  process_data().changed_limits |= 1U << resource;
  if (resource == RLIMIT_NOFILE) os::set_descriptor_limit(static_cast<int>(wanted.rlim_cur));
  return 0;
}

void bind_limits(Bindings& bindings) { bindings.add({"getrlimit", "getrlimit64"}, read_limit); }

}  // namespace rouse::posix
