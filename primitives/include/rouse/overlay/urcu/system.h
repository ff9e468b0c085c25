/* Stands in front of liburcu's header. Its shared loads and stores are volatile ones, which would
   be reported as races. Later editions use atomics themselves when they are built for a sanitizer.
 */

#pragma GCC system_header
#include_next <urcu/system.h>

#undef _CMM_LOAD_SHARED
#undef _CMM_STORE_SHARED
#define _CMM_LOAD_SHARED(place) __atomic_load_n(&(place), __ATOMIC_SEQ_CST)
#define _CMM_STORE_SHARED(place, value)                        \
  __extension__({                                              \
    __typeof__(_CMM_LOAD_SHARED(place)) rouse_value = (value); \
    __atomic_store_n(&(place), rouse_value, __ATOMIC_SEQ_CST); \
    rouse_value;                                               \
  })
