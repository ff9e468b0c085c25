#include "explorer/toolchain/wrappers/journal.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "core/base/error.hpp"

namespace rouse::toolchain {

void append_to_journal(const std::vector<JournalEntry>& entries) {
  const char* path = std::getenv(journal_variable);
  // A shell or a build server may outlive the command that started it, and so the file.
  const int file = path != nullptr ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
  if (file < 0) return;
  std::string text;
  for (const JournalEntry& entry : entries) {
    text += static_cast<char>(entry.kind);
    for (const std::string& field : {entry.output, entry.subject, entry.detail})
      text.append(field).push_back('\0');
  }
  if (write(file, text.data(), text.size()) != std::ssize(text))
    core::throw_system_error(std::string("cannot write ") + path);
  close(file);
}

std::vector<JournalEntry> read_journal(const fs::path& file) {
  std::vector<JournalEntry> entries;
  std::ifstream text(file, std::ios::binary);
  for (char kind = 0; text.get(kind);) {
    JournalEntry entry{static_cast<JournalEntry::Kind>(kind), ""};
    for (std::string* field : {&entry.output, &entry.subject, &entry.detail})
      std::getline(text, *field, '\0');
    entries.push_back(std::move(entry));
  }
  return entries;
}

}  // namespace rouse::toolchain
