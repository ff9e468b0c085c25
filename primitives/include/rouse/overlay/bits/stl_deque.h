// A deque tells rouse when it pops an element, whose bytes stay allocated.

#pragma once
#pragma GCC system_header

#include <bits/allocator.h>
#include <bits/stl_uninitialized.h>

#include <ext/alloc_traits.h>

#if __cplusplus >= 201103L

extern "C" void rouse_end_object(const volatile void* object, __SIZE_TYPE__ size) noexcept;

namespace __gnu_cxx {

template <class _Alloc>
struct __rouse_deque_traits : __alloc_traits<_Alloc> {};

template <class _Tp>
struct __rouse_deque_traits<std::allocator<_Tp>> : __alloc_traits<std::allocator<_Tp>> {
  static void destroy(std::allocator<_Tp>& __allocator, _Tp* __element) {
    __alloc_traits<std::allocator<_Tp>>::destroy(__allocator, __element);
    rouse_end_object(__element, sizeof(_Tp));
  }
};

}  // namespace __gnu_cxx

#define __alloc_traits __rouse_deque_traits
#endif
#include_next <bits/stl_deque.h>
#undef __alloc_traits
