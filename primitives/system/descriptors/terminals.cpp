// The calls for terminals, as in termios(3). No descriptor is one.

#include <unistd.h>

#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {
namespace {

Result ask_terminal(SystemCall& /*call*/, int descriptor) {
  return Held(descriptor) ? -ENOTTY : -EBADF;
}

/// The error with which any of them fails.
int terminal_error(int descriptor) {
  return is_surely_console(descriptor, descriptor != STDIN_FILENO)
             ? ENOTTY
             : error_of<ask_terminal>(descriptor);
}

}  // namespace

void bind_terminals(Calls& calls) {
  calls.add<ask_terminal>("isatty", Calls::no_number);
  calls.library.add(
      {"isatty", "ttyname"},
      +[](int descriptor) { return errno = terminal_error(descriptor), 0L; });
  calls.wrap("ttyname_r", terminal_error);
  calls.library.add(
      {"tcgetattr", "tcsetattr", "tcgetpgrp", "tcsetpgrp", "tcgetsid", "tcflush", "tcflow",
       "tcdrain", "tcsendbreak", "login_tty"},
      +[](int descriptor) { return errno_status(terminal_error(descriptor)); });
}

}  // namespace rouse::posix::os
