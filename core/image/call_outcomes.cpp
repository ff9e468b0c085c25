#include "core/image/call_outcomes.hpp"

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::core::flow {
namespace {

/// The list has a space before and after each name.
bool is_listed(std::string_view name, std::string_view list) {
  return list.find(" " + std::string(name) + " ") != std::string_view::npos;
}

bool always_fails(std::string_view name) {
  return name.starts_with("__ubsan_handle_") || name.find("__throw_") != std::string_view::npos ||
         name.find("__glibcxx_assert_fail") != std::string_view::npos ||
         name.find("__libcpp_verbose_abort") != std::string_view::npos ||
         is_listed(name,
                   " abort __assert_fail __assert_perror_fail __stack_chk_fail _ZSt9terminatev"
                   " __cxa_call_unexpected __cxa_bad_cast __cxa_bad_typeid"
                   " __cxa_throw_bad_array_new_length ");
}

bool only_computes_or_prints(std::string_view name) {
  return announces_plain_access(name) || name == "rouse_end_object" ||
         name.starts_with("__sanitizer_annotate") ||
         std::ranges::any_of(
             std::array{"printf", "put", "fwrite", "fflush", "mem", "str", "alloc", "free", "_Zn",
                        "_Zd", "_ZNSo", "_ZNKSt5ctype"},
             [&](const char* part) { return name.find(part) != std::string_view::npos; });
}

/// A misuse of one of these is reported as a bug, so the program never sees it fail.
Interval result_of_import(std::string_view name) {
  constexpr Word most = std::numeric_limits<int>::max();
  if (is_listed(name,
                " pthread_mutex_lock pthread_mutex_unlock pthread_cond_wait pthread_cond_signal"
                " pthread_cond_broadcast pthread_rwlock_rdlock pthread_rwlock_wrlock"
                " pthread_rwlock_unlock pthread_spin_lock pthread_spin_unlock pthread_create"
                " pthread_join pthread_detach pthread_mutex_init pthread_mutex_destroy"
                " pthread_cond_init pthread_cond_destroy pthread_setspecific sem_wait sem_post"
                " sem_getvalue sem_init sem_destroy mtx_lock mtx_unlock cnd_wait cnd_signal"
                " cnd_broadcast thrd_create thrd_join thrd_detach thrd_sleep sleep usleep nanosleep"
                " clock_nanosleep sched_yield clock_gettime gettimeofday fflush sigwait "))
    return Interval::only(0);
  if (is_listed(name, " malloc calloc realloc aligned_alloc strdup localtime localtime_r "))
    return {1, most};
  if (is_listed(name, " printf puts putchar snprintf sprintf time rand random accept accept4 "))
    return {0, most};
  return {};
}

}  // namespace

Outcomes outcomes_of_import(std::string_view name, Interval first_argument) {
  if (always_fails(name)) return {};
  if (is_listed(name, " exit _exit _Exit quick_exit err errx "))
    return {.may_end = first_argument.least <= 0 && first_argument.greatest >= 0};
  if (is_listed(name, " pthread_exit thrd_exit longjmp _longjmp siglongjmp __longjmp_chk "))
    return {.may_end = true};
  if (name.find("rethrow_exception") != std::string_view::npos ||
      is_listed(name, " __cxa_throw __cxa_rethrow _Unwind_Resume "))
    return {.may_throw = true};
  return {.may_return = true,
          .may_interact = !only_computes_or_prints(name),
          .result = result_of_import(name)};
}

bool announces_plain_access(std::string_view name) {
  return name.starts_with("__tsan_") && !name.starts_with("__tsan_atomic") &&
         !name.starts_with("__tsan_volatile") && !name.starts_with("__tsan_mem");
}

bool only_reads_or_pauses(std::string_view name) {
  return name.starts_with("__tsan_read") || name.starts_with("__tsan_volatile_read") ||
         (name.starts_with("__tsan_atomic") && name.ends_with("_load")) ||
         is_listed(name,
                   " sched_yield thrd_yield sleep usleep nanosleep clock_nanosleep thrd_sleep"
                   " __errno_location ");
}

bool runs_argument_elsewhere(std::string_view name) {
  return is_listed(name,
                   " pthread_create thrd_create signal sigaction sigemptyset atexit __cxa_atexit ");
}

}  // namespace rouse::core::flow
