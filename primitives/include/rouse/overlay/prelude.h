/* Included before every source that is compiled for rouse. */

#if !defined(__ASSEMBLER__) && !defined(ROUSE_PRELUDE)
#define ROUSE_PRELUDE
#pragma GCC system_header

#include "code_marks.h"
#include "hidden_sanitizer.h"
#ifdef __clang__
#include "weak_exchange.h"
#else
#include "block_calls.h"
#endif

#endif
