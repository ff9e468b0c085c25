// System calls that a Linux may lack or forbid, so that programs have another way.

#include "primitives/system/call.hpp"

namespace rouse::posix::os {

void bind_absent_calls(Calls& calls) {
  constexpr std::array<std::pair<const char*, long>, 8> absent{
      {{"io_uring_setup", SYS_io_uring_setup},
       {"io_uring_enter", SYS_io_uring_enter},
       {"io_uring_register", SYS_io_uring_register},
       {"io_setup", SYS_io_setup},
       {"pidfd_open", SYS_pidfd_open},
       {"clone3", SYS_clone3},
       {"openat2", SYS_openat2},
       {"epoll_pwait2", SYS_epoll_pwait2}}};
  for (const auto& [name, number] : absent)
    calls.wrap(
        name, number, +[] { return long{errno_status(ENOSYS)}; });
}

}  // namespace rouse::posix::os
