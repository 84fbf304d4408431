#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace gr::zakotfs::test {

/// Hands out a fuzzer's bytes as values, and zeros once they have run out.
class FuzzInput {
public:
    FuzzInput(const uint8_t* data, size_t size) : d_data(data), d_left(size) {}

    bool empty() const { return d_left == 0; }
    template <class T>
    T take() {
        T value{};
        const size_t count = std::min(sizeof(T), d_left);
        if (count > 0)
            std::memcpy(&value, d_data, count);
        d_data += count;
        d_left -= count;
        return value;
    }

private:
    const uint8_t* d_data;
    size_t d_left;
};

inline void insist(bool holds, const char* claim) {
    if (holds)
        return;
    std::fprintf(stderr, "it does not hold that %s\n", claim);
    std::abort();
}

} // namespace gr::zakotfs::test
