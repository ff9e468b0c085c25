// Stands in front of g++ 16's header of this name, which would write into the C library's own FILE.

#pragma once
#pragma GCC system_header

#include <bits/c++config.h>
#undef _GLIBCXX_USE_STDIO_LOCKING
#include_next <bits/print.h>
