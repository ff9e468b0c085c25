/* clang's instrumentation turns a weak compare-exchange into a strong one, which would hide
   spurious failures. */

#pragma clang system_header

#ifdef __cplusplus
extern "C"
#endif
    int
    rouse_weak_exchange(__SIZE_TYPE__ size, const volatile void* object,
                        const volatile void* expected, const volatile void* next, int success,
                        int failure) __attribute__((nothrow));

#define ROUSE_WEAK_EXCHANGE(object, expected, next, success, failure)                             \
  __extension__({                                                                                 \
    __typeof__(*(expected)) rouse_next = (next);                                                  \
    rouse_weak_exchange(sizeof rouse_next, object, expected, &rouse_next, success, failure) != 0; \
  })

#define __c11_atomic_compare_exchange_weak(...) ROUSE_WEAK_EXCHANGE(__VA_ARGS__)

#define __atomic_compare_exchange_n(object, expected, next, weak, success, failure) \
  ((weak) ? ROUSE_WEAK_EXCHANGE(object, expected, next, success, failure)           \
          : __atomic_compare_exchange_n(object, expected, next, 0, success, failure))

#define __atomic_compare_exchange(object, expected, next, weak, success, failure)                \
  ((weak) ? rouse_weak_exchange(sizeof *(object), object, expected, next, success, failure) != 0 \
          : __atomic_compare_exchange(object, expected, next, 0, success, failure))
