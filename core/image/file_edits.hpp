#pragma once

// What is changed in a file's copy, so that the dynamic linker loads it and runs none of it.

#include "core/image/loaded_files.hpp"

namespace rouse::core::file_edits {

/// The string that an entry of the dynamic section names.
std::string text_of(const ElfCopy& copy, const Elf64_Dyn& entry);
void drop(Elf64_Dyn& entry);

/// Throws Error for a file that is neither that nor a shared object that rouse can load.
bool is_executable(const ElfCopy& copy);
/// Returns the variables that are left to be copied, by their offsets.
std::vector<CopiedVariable> make_shared_object(const ElfCopy& copy);

/// Returns the offset of the function of DT_INIT, or 0.
Address hide_constructors(const ElfCopy& copy);
/// Returns whether the code is instrumented.
bool weaken_runtime_imports(const ElfCopy& copy);
/// Returns the names of those that were strong.
std::vector<std::string> weaken_all_imports(const ElfCopy& copy);

/// Returns a name that no other object in the process has.
std::string give_own_name(const ElfCopy& copy);
void rename_need(const ElfCopy& copy, const Elf64_Dyn& entry, const std::string& alias);

}  // namespace rouse::core::file_edits
