#include "core/memory/page_store.hpp"

#include <cstring>

namespace rouse::core {

PageStore::PageStore() {
  chunks_.intern({});
  contents_.intern({});
}

Id PageStore::save(const std::byte* page, Id before) {
  Content content = contents_[before];
  bool changed = false;
  for (Id& id : content) {
    if (std::memcmp(page, chunks_[id].data(), chunk_size) != 0) {
      Chunk chunk;
      std::memcpy(chunk.data(), page, chunk_size);
      id = chunks_.intern(chunk);
      changed = true;
    }
    page += chunk_size;
  }
  return changed ? contents_.intern(content) : before;
}

void PageStore::restore(std::byte* page, Id present, Id wanted) const {
  const Content& from = contents_[present];
  const Content& to = contents_[wanted];
  for (std::size_t i = 0; i < to.size(); ++i) {
    if (from[i] != to[i]) std::memcpy(page + i * chunk_size, chunks_[to[i]].data(), chunk_size);
  }
}

void PageStore::load(std::byte* page, Id wanted) const {
  std::memset(page, 0, layout::page_size);
  if (wanted != 0) restore(page, 0, wanted);
}

void PageStore::read(Id content, std::size_t offset, std::span<std::byte> out) const {
  for (std::size_t size = 0; !out.empty(); offset += size, out = out.subspan(size)) {
    size = std::min(out.size(), chunk_size - offset % chunk_size);
    const Chunk& chunk = chunks_[contents_[content][offset / chunk_size]];
    std::memcpy(out.data(), &std::as_bytes(std::span{chunk})[offset % chunk_size], size);
  }
}

Id PageStore::with_words(Id content, std::span<const Piece> words) {
  Content chunks = contents_[content];
  for (auto next = words.begin(); next != words.end();) {
    const std::size_t number = next->word / words_in_chunk;
    Chunk chunk = chunks_[chunks[number]];
    for (; next != words.end() && next->word / words_in_chunk == number; ++next)
      chunk[next->word % words_in_chunk] = next->value;
    chunks[number] = chunks_.intern(chunk);
  }
  return contents_.intern(chunks);
}

Id ArrayStore::set(Id array, std::uint32_t index, Id value) {
  Node node = nodes_[array];
  if (index < width) {
    node.values[index] = value;
  } else {
    Id& child = node.children[index % width];
    child = set(child, index / width - 1, value);
  }
  return nodes_.intern(node);
}

}  // namespace rouse::core
