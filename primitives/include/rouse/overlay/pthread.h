/* Stands in front of the C library's header. In C with -fexceptions, a cleanup handler runs only if
   the thread unwinds from a call that may throw. An asynchronous cancellation comes anywhere, so
   the handlers are put on a list as well. */

#pragma GCC system_header
#include_next <pthread.h>

#if !defined __cplusplus && !defined ROUSE_OVERLAY_PTHREAD_H
#define ROUSE_OVERLAY_PTHREAD_H

struct rouse_cleanup {
  void (*function)(void*);
  void* argument;
  struct rouse_cleanup* outer;
  int is_due;
};
void rouse_begin_cleanup(struct rouse_cleanup* cleanup);
void rouse_end_cleanup(struct rouse_cleanup* cleanup);

#undef pthread_cleanup_push
#undef pthread_cleanup_pop
#define pthread_cleanup_push(function, argument)                                          \
  do {                                                                                    \
    struct rouse_cleanup rouse_frame                                                      \
        __attribute__((__cleanup__(rouse_end_cleanup))) = {(function), (argument), 0, 1}; \
    rouse_begin_cleanup(&rouse_frame);                                                    \
    do {
#define pthread_cleanup_pop(runs_it) \
  do {                               \
  } while (0);                       \
  }                                  \
  while (0)                          \
    ;                                \
  rouse_frame.is_due = (runs_it);    \
  }                                  \
  while (0)

#endif
