// Serves files through a cache, as a web server would, and reports what the cache saved.
// It reads one path on each line of its input:
//
//   find /usr/include -name '*.h' | shuf -r -n 100000 | build/examples/file_cache budget=16MiB

#include <pannier/cache.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>
#include <stdexcept>
#include <string>

namespace {

std::string ReadFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  return {std::istreambuf_iterator<char>(file), {}};
}

// Returns the number of bytes that a server would have sent.
size_t Serve(pannier::Cache& cache, const std::string& path) {
  if (const pannier::Value cached = cache.Get(path)) return cached.size();

  const auto start = std::chrono::steady_clock::now();
  const std::string body = ReadFile(path);
  const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - start;
  // A refused put needs no handling: the next request reads the file again.
  cache.Put(path, body, {.cost = took.count()});
  return body.size();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    pannier::Cache cache(argc > 1 ? argv[1] : "budget=64MiB");
    size_t served = 0;
    for (std::string path; std::getline(std::cin, path);) served += Serve(cache, path);

    const pannier::Stats stats = cache.GetStats();
    std::cout << stats.hits << " hits, " << stats.misses << " misses, " << served
              << " bytes served, " << stats.cost_saved << " ms of reading saved\n";
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "file_cache: " << error.what() << '\n';
    return 1;
  }
}
