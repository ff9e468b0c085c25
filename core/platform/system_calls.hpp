#pragma once

// The numbers of system calls. Newer processors lack the older calls, which are then known only by
// their names in the C library.

#include <sys/syscall.h>

#ifndef SYS_open
// NOLINTBEGIN(readability-identifier-naming)
inline constexpr long SYS_access = -1, SYS_alarm = -1, SYS_chmod = -1, SYS_creat = -1,
                      SYS_dup2 = -1, SYS_epoll_create = -1, SYS_epoll_wait = -1, SYS_link = -1,
                      SYS_lstat = -1, SYS_mkdir = -1, SYS_open = -1, SYS_pause = -1, SYS_pipe = -1,
                      SYS_poll = -1, SYS_readlink = -1, SYS_rename = -1, SYS_rmdir = -1,
                      SYS_select = -1, SYS_stat = -1, SYS_symlink = -1, SYS_unlink = -1;
// NOLINTEND(readability-identifier-naming)
#endif
