#pragma once

// Include this after doctest, GoogleTest or Catch2.
//
//   ROUSE_EXPECT_OK(rouse::explore([] { ... }));
//
// fails the test, with the whole report, unless no bug was found. The test goes on.

#include <rouse/rouse.hpp>

#if defined(DOCTEST_VERSION_MAJOR)
#define ROUSE_DETAIL_EXPECT(result) DOCTEST_CHECK_MESSAGE((result).ok(), "\n", (result).text)
#elif defined(GTEST_TEST)
#define ROUSE_DETAIL_EXPECT(result) EXPECT_TRUE((result).ok()) << (result).text
#elif defined(CATCH_VERSION_MAJOR) || defined(CATCH_TEST_MACROS_HPP_INCLUDED)
#define ROUSE_DETAIL_EXPECT(result) \
  INFO((result).text);              \
  CHECK((result).ok())
#else
#error "include <rouse/testing.hpp> after doctest, GoogleTest or Catch2"
#endif

#define ROUSE_EXPECT_OK(...)                          \
  do {                                                \
    const ::rouse::Result rouse_result = __VA_ARGS__; \
    ROUSE_DETAIL_EXPECT(rouse_result);                \
  } while (false)
