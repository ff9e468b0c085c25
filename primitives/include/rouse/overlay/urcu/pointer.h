/* Stands in front of liburcu's header, where rcu_dereference reads its pointer plainly unless
   _LGPL_SOURCE is defined. */

#pragma GCC system_header
#include_next <urcu/pointer.h>

#undef rcu_dereference
#define rcu_dereference(pointer) __atomic_load_n(&(pointer), __ATOMIC_SEQ_CST)
