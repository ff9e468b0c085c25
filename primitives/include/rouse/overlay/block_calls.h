/* gcc expands these builtins in place after it has instrumented the code, which would hide races
   in std::fill, std::copy and strings. */

#pragma GCC system_header

#ifdef __cplusplus
extern "C" {
#endif
void* rouse_memset(void*, int, __SIZE_TYPE__) __asm__("memset") __attribute__((nothrow));
void* rouse_memmove(void*, const void*, __SIZE_TYPE__) __asm__("memmove") __attribute__((nothrow));
int rouse_memcmp(const void*, const void*, __SIZE_TYPE__) __asm__("memcmp")
    __attribute__((nothrow));
#ifdef __cplusplus
}
#define ROUSE_AT_RUN_TIME(call, builtin) (__builtin_is_constant_evaluated() ? builtin : call)
#else
#define ROUSE_AT_RUN_TIME(call, builtin) call
#endif

#define __builtin_memset(...) rouse_memset(__VA_ARGS__)
#define __builtin_memcpy(...) rouse_memmove(__VA_ARGS__)
#define __builtin_memmove(...) rouse_memmove(__VA_ARGS__)
#define __builtin_memcmp(...) \
  ROUSE_AT_RUN_TIME(rouse_memcmp(__VA_ARGS__), __builtin_memcmp(__VA_ARGS__))
