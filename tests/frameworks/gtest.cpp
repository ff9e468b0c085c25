#include <gtest/gtest.h>

#include "bodies.hpp"

TEST(Rouse, finds) { ROUSE_EXPECT_OK(rouse::explore(lose_an_update)); }

TEST(Rouse, proves) {
  ROUSE_EXPECT_OK(rouse::explore(write_a_global));
  EXPECT_TRUE(many_calls_leave_no_trace());
  const rouse::Result own_assertion = rouse::explore([] { EXPECT_TRUE(rouse::choose(2) == 0); });
  EXPECT_TRUE(!own_assertion.ok());
}
