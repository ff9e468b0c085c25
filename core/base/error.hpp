#pragma once

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string>

namespace rouse::core {

/// Bad input, or code that rouse cannot control. It becomes the verdict `error`.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A limit or Ctrl-C ended the search. It becomes the verdict `incomplete`.
class Stopped : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The counted work that a search was given is used up.
struct OutOfWork : Stopped {
  OutOfWork() : Stopped("it needs more work than it was given") {}
};

/// Another worker has the answer.
struct CalledOff : Stopped {
  CalledOff() : Stopped("called off") {}
};

[[noreturn]] inline void throw_system_error(const std::string& what) {
  throw Error(what + ": " + std::strerror(errno));
}

}  // namespace rouse::core
