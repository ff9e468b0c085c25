#pragma once

// What stands outside the checked program: those who read its output, and its clients.

#include <string_view>

#include "core/image/loaded_files.hpp"
#include "core/result/assignment.hpp"

namespace rouse::posix::os {

class Socket;

struct Observer {
  const core::LoadedFile* file = nullptr;
  void (*on_line)(const char* line) = nullptr;
  void (*on_exit)(int status) = nullptr;
};

/// These are set when the program is linked.
inline core::Assignment assignment;
inline Observer observer;

void start_observer();
/// Makes a scheduling point before a call that prints, since the order of lines now matters.
void pause_before_output();
/// Takes what has been written to standard output.
void watch_output(std::string_view text);

// Call these as the first process begins its main, and as it ends.
void start_reader();
void start_clients();
void end_output(int status);
void end_clients();

// Call these within a system call.
void note_listener(const Socket& listener);
void note_accepted_client();

}  // namespace rouse::posix::os
