#include "seats.hpp"

#include <gtest/gtest.h>

#include <thread>

TEST(Seats, RunOut) {
  Seats seats(1);
  EXPECT_TRUE(seats.book());
  EXPECT_FALSE(seats.book());
}

TEST(Seats, AreNeverOverbooked) {
  Seats seats(1);
  std::thread rival([&] { seats.book(); });
  seats.book();
  rival.join();
  EXPECT_EQ(seats.free(), 0);
}
