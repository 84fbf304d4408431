// Stands in for libFuzzer in an ordinary build: runs a target on each file named.
#include "fuzz.h"

#include <fstream>
#include <iterator>
#include <vector>

int main(int count, char** names) {
    for (int n = 1; n < count; ++n) {
        std::printf("%s\n", names[n]);
        std::fflush(stdout);
        std::ifstream file(names[n], std::ios::binary);
        gr::zakotfs::test::insist(file.good(), "the file opens");
        const std::vector<uint8_t> data(std::istreambuf_iterator<char>(file), {});
        LLVMFuzzerTestOneInput(data.data(), data.size());
    }
}
