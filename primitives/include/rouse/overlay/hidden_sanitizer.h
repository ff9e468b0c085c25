/* rouse compiles with sanitizers' flags, and code that can see them is not the code that ships. */

#pragma GCC system_header

#undef __SANITIZE_THREAD__

/* libstdc++ is trusted and not checked. Without this, the last owner of a shared_ptr reads both
   counts with one wide load, which the C11 model does not define. */
#define _GLIBCXX_TSAN 1

/* A macro that replaces a builtin one cannot call it. __has_extension knows every feature too, and
   differs only for those that a newer language has and this one borrows. */
#if defined(__has_feature) && defined(__has_extension)
#define ROUSE_LACKS_thread_sanitizer 0, 0
#define ROUSE_LACKS___thread_sanitizer__ 0, 0
#define ROUSE_LACKS_undefined_behavior_sanitizer 0, 0
#define ROUSE_LACKS___undefined_behavior_sanitizer__ 0, 0
#if !__has_feature(c_static_assert)
#define ROUSE_LACKS_c_alignas 0, 0
#define ROUSE_LACKS_c_alignof 0, 0
#define ROUSE_LACKS_c_atomic 0, 0
#define ROUSE_LACKS_c_generic_selections 0, 0
#define ROUSE_LACKS_c_static_assert 0, 0
#define ROUSE_LACKS_c_thread_local 0, 0
#endif
#if !__has_feature(cxx_rvalue_references)
#define ROUSE_LACKS_cxx_atomic 0, 0
#define ROUSE_LACKS_cxx_default_function_template_args 0, 0
#define ROUSE_LACKS_cxx_defaulted_functions 0, 0
#define ROUSE_LACKS_cxx_deleted_functions 0, 0
#define ROUSE_LACKS_cxx_explicit_conversions 0, 0
#define ROUSE_LACKS_cxx_inline_namespaces 0, 0
#define ROUSE_LACKS_cxx_lambdas 0, 0
#define ROUSE_LACKS_cxx_local_type_template_args 0, 0
#define ROUSE_LACKS_cxx_nonstatic_member_init 0, 0
#define ROUSE_LACKS_cxx_override_control 0, 0
#define ROUSE_LACKS_cxx_range_for 0, 0
#define ROUSE_LACKS_cxx_reference_qualified_functions 0, 0
#define ROUSE_LACKS_cxx_rvalue_references 0, 0
#define ROUSE_LACKS_cxx_variadic_templates 0, 0
#endif
#if !__has_feature(cxx_variable_templates)
#define ROUSE_LACKS_cxx_binary_literals 0, 0
#define ROUSE_LACKS_cxx_init_captures 0, 0
#define ROUSE_LACKS_cxx_variable_templates 0, 0
#endif

#define ROUSE_THIRD(first, second, third, ...) third
#define ROUSE_UNLESS(lacks, value) ROUSE_THIRD(lacks, 0, value, 0)
#undef __has_feature
#define __has_feature(name) ROUSE_UNLESS(ROUSE_LACKS_##name, __has_extension(name))
#endif
